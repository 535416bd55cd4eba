import { defineComponent, z } from "postwright";

export default defineComponent({
  description: "A label and its value, as one row of an <mj-table>.",
  props: z.object({
    label: z.string(),
    value: z.union([z.string(), z.number()]),
    strong: z.boolean().default(false),
  }),
  samples: { default: { label: "Total", value: "$64.00", strong: true } },
});
