import { UNITS } from "./measure.js";

const [WIDTH, LABELS, BARS, ROW] = [720, 170, 440, 26];

/** Bars of the medians on a linear scale, with a line from the lowest round to the highest. */
export function chart(tables) {
  const parts = [];
  let y = 12;
  for (const { title, figures, unit } of tables) {
    const scale = BARS / Math.max(...Object.values(figures).map(({ high }) => high));
    const x = (value) => (LABELS + value * scale).toFixed(1);
    parts.push(
      `<text x="16" y="${y + 18}" font-weight="600">${title} (${unit === "rate" ? "more" : "less"} is better)</text>`,
    );
    y += 32;
    for (const [name, { median, low, high }] of Object.entries(figures)) {
      const color = name.startsWith("Postwright") ? "#4338ca" : "#b6bacb";
      parts.push(
        `<text x="16" y="${y + 14}">${name}</text>`,
        `<rect x="${LABELS}" y="${y}" width="${Math.max(1.5, median * scale).toFixed(1)}" height="18" fill="${color}"/>`,
        `<path d="M${x(low)} ${y + 9}H${x(high)}" stroke="#14172b"/>`,
        `<text x="${Number(x(high)) + 8}" y="${y + 14}">${UNITS[unit](median)}</text>`,
      );
      y += ROW;
    }
    y += 10;
  }
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${y}" width="${WIDTH}" font-family="sans-serif" font-size="13" fill="#14172b">
<title>Postwright beside its peers</title>
<rect width="100%" height="100%" fill="#fff"/>
${parts.join("\n")}
</svg>
`;
}
