import {
  Body,
  Button,
  Column,
  Container,
  Head,
  Heading,
  Html,
  Img,
  Link,
  Preview,
  Row,
  Section,
  Text,
} from "@react-email/components";
import { render, toPlainText } from "@react-email/render";
import EmailTemplates from "email-templates";
import Handlebars from "handlebars";
import { createElement as h } from "react";
import { date, LOGO, money } from "./plain.js";

const text = { color: "#353a52", fontSize: 16, lineHeight: "26px" };
const muted = { color: "#5d637b", fontSize: 13 };
const cell = { padding: "10px 0", borderBottom: "1px solid #e3e5ee" };

const fact = (label, value) =>
  h(Row, null, h(Column, { style: muted }, label), h(Column, { align: "right" }, value));

function Receipt({ name, orderNumber, paidAt, paymentMethod, items, tax, total, receiptUrl }) {
  const rows = items.map(({ description, note, quantity, amount }) =>
    h(
      Row,
      { key: description },
      h(Column, { style: cell }, `${quantity} × ${description}`, note && h("div", { style: muted }, note)),
      h(Column, { style: cell, align: "right" }, money(amount)),
    ),
  );
  const paper = h(
    Section,
    { style: { background: "#fff", borderRadius: 12, padding: 28 } },
    h(Heading, { style: { fontSize: 24 } }, "Thanks for your order"),
    h(Text, { style: text }, `Hello ${name}, we have your payment. Here is your receipt.`),
    rows,
    fact("Tax", money(tax)),
    fact("Total paid", money(total)),
    h(
      Section,
      { style: { background: "#f5f6fb", padding: 20 } },
      fact("Order", orderNumber),
      fact("Date", date(paidAt)),
      fact("Paid with", paymentMethod),
    ),
    h(
      Button,
      { href: receiptUrl, style: { background: "#4338ca", color: "#fff", padding: "14px 26px" } },
      "View your order",
    ),
  );
  const header = h(Section, null, h(Img, { src: `cid:${LOGO.cid}`, alt: "Acme", width: 32 }));
  const footer = h(
    Text,
    { style: muted },
    "Questions? Write to ",
    h(Link, { href: "mailto:support@example.com" }, "support@example.com"),
  );
  const body = h(Body, { style: { background: "#f3f4f8" } }, h(Container, null, header, paper, footer));
  return h(Html, null, h(Head), h(Preview, null, `You paid ${money(total)}. Thank you.`), body);
}

/** The same receipt in React Email's own components. Its text comes from its HTML, which is its fast way. */
export async function reactEmail(model) {
  const html = await render(h(Receipt, model));
  return { html, text: toPlainText(html) };
}

/** email-templates has no MJML, so it gets the receipt's finished HTML as a compiled Handlebars template. */
export function emailTemplates(html, sample) {
  const source = html.replaceAll("{{", "\\{{").replaceAll(sample.orderNumber, "{{orderNumber}}");
  const template = Handlebars.compile(source);
  const email = new EmailTemplates({
    send: false,
    preview: false,
    juiceResources: {
      applyStyleTags: true,
      webResources: { images: false, links: false, scripts: false, svgs: false },
    },
    render: async (view, locals) =>
      view.endsWith("html") ? email.juiceResources(template(locals)) : undefined,
  });
  return (model) => email.renderAll("receipt", model);
}
