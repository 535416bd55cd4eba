import { defineComponent, z } from "postwright";

export default defineComponent({
  description: "The first line of an email. Goes in a column.",
  props: z.object({ text: z.string() }),
  samples: { default: { text: "Confirm your email address" } },
});
