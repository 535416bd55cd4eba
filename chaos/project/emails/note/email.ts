import { defineEmail, z } from "postwright";

export default defineEmail({
  model: z.object({ number: z.number() }),
  subject: "Note {{number}}",
  layout: false,
});
