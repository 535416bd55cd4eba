import { defineComponent, z } from "postwright";

export default defineComponent({
  description: "The one thing that an email asks for. Goes in a column.",
  props: z.object({
    text: z.string(),
    url: z.string(),
    /** Also spells the link out, for when a mail client or a filter breaks the button. */
    fallback: z.boolean().default(false),
  }),
  samples: { default: { text: "Confirm", url: "https://example.com/confirm", fallback: true } },
});
