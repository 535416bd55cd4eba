import { defineComponent, z } from "postwright";

export default defineComponent({
  description: "A tinted box, as a section of its own. Holds what a column can.",
  props: z.object({ title: z.string().optional() }),
  samples: { default: { title: "Delivery address" } },
});
