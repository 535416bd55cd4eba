import { defineComponent, z } from "postwright";

export default defineComponent({
  description: "A one-time code, large and easy to copy. Goes in a column.",
  props: z.object({ value: z.string() }),
  samples: { default: { value: "482913" } },
});
