// Plain stand-ins for ggui's design system. They have its names and the props that make a UI act.

import { createElement as h, Fragment, useState } from "react";
import { inert } from "../inert.js";

const NAMES = {
  primitives: `Accordion Alert Avatar Badge Box Button Card Checkbox Container Divider Grid Heading Icon Image
    Input Link MotionKeyframes Progress RadioGroup Row Select Skeleton Slider Spacer Spinner Stack Table Tabs
    Text TextArea Toast Toggle Tooltip useAnimationKey useMotion`,
  components: `Autocomplete Breadcrumb Dropdown EmptyState FormField Markdown MarkdownInline MenuItem Pagination
    SearchField Stat Stepper Tag renderRichTextInlines`,
  compositions: `CardGrid ChatWindow CommandPalette CommentThread DataTable FileUploader Footer Header Hero Modal
    NavigationBar NotificationCenter Sidebar`,
  interact: "Clickable Hoverable Pressable",
  tokens: `THINKING_DEFAULT_STYLE accessibility animation chartColors colors duration easing elevation error
    focusRing fontFamily fontSize fontSizeValues fontWeight gray headingStyles highContrast info keyframes
    letterSpacing lineHeight maxWidth motionSafe nativeTokens primary radius reducedMotion reducedMotionCSS
    semantic shadow spacing spacingValues success thinkingAnimation thinkingKeyframes thinkingPresets tokens
    transition typography warning zIndex`,
};
const TEXT_PROPS = "title label value message markdown description children helperText error action footer".split(" ");
const ATTRIBUTES = /^(aria-|data-|on(Click|Blur|Focus|Key\w+)$|(id|name|type|href|src|alt|value|defaultValue|placeholder|required|disabled|min|max|step|rows|style|className)$)/;
const COLUMN = { display: "grid", gap: 8 };

const attributes = (props) => Object.fromEntries(Object.entries(props).filter(([name]) => ATTRIBUTES.test(name)));
const element = (tag) => (props) => h(tag, attributes(props), props.children);

const box = (style) => (props) =>
  h(
    "div",
    { onClick: props.onClick ?? props.onPress, className: props.className, style: { ...style, ...props.style } },
    ...TEXT_PROPS.map((name) => props[name] != null && (name === "children" ? props[name] : h("div", null, props[name]))),
  );

// Their onChange gets the value, not the event.
const field = (tag, read, more) => (props) =>
  h(
    "label",
    null,
    props.label,
    " ",
    h(tag, { ...attributes(props), ...more?.(props), onChange: (event) => props.onChange?.(read(event.target)) }),
    props.error,
  );
const text = ({ value }) => value;
const checkbox = field("input", ({ checked }) => checked, ({ checked }) => ({ type: "checkbox", checked }));
const options = ({ options }) => ({
  children: options.map(({ value, label }) => h("option", { key: value, value }, label)),
});

const table = ({ columns, data }) => {
  const cell = (row, index) => (column) => h("td", null, column.render?.(row[column.key], row, index) ?? `${row[column.key] ?? ""}`);
  const rows = data.map((row, index) => h("tr", null, ...columns.map(cell(row, index))));
  return h("table", null, h("tbody", null, h("tr", null, ...columns.map(({ header }) => h("th", null, header))), ...rows));
};

function tabs({ items, activeKey, onChange }) {
  const [own, setOwn] = useState(items[0]?.key);
  const tab = ({ key, label }) => h("button", { role: "tab", onClick: () => (setOwn(key), onChange?.(key)) }, label);
  return h(Fragment, null, h("div", null, ...items.map(tab)), items.find(({ key }) => key === (activeKey ?? own))?.content);
}

const card = box({ ...COLUMN, padding: 16, border: "1px dashed #767676" });

const PARTICULAR = {
  Accordion: ({ items }) =>
    h(Fragment, null, ...items.map(({ title, content }) => h("details", null, h("summary", null, title), content))),
  Badge: element("span"),
  Button: (props) =>
    h("button", { type: "button", ...attributes(props), onClick: props.onClick ?? props.onPress }, props.children),
  Card: card,
  Checkbox: checkbox,
  DataTable: table,
  Divider: () => h("hr"),
  Heading: (props) => element(`h${props.level ?? 2}`)(props),
  Image: (props) => h("img", attributes(props)),
  Input: field("input", text),
  Link: element("a"),
  Modal: (props) => props.open && card(props),
  Progress: ({ value, max = 100 }) => h("progress", { value, max }),
  RadioGroup: field("select", text, options),
  Row: box({ display: "flex", gap: 8 }),
  SearchField: field("input", text),
  Select: field("select", text, options),
  Slider: field("input", ({ value }) => Number(value), () => ({ type: "range" })),
  Table: table,
  Tabs: tabs,
  Text: element("span"),
  TextArea: field("textarea", text),
  Toggle: checkbox,
  renderRichTextInlines: () => null,
  useAnimationKey: () => 0,
  useMotion: () => ({ motionEnabled: false }),
};

// The layers, by their keys in the host's global. `onUse` is told when a stand-in is at work.
export function createDesign(onUse) {
  const announced = (work) => (...given) => (onUse(), work(...given));
  const standIn = (layer, name) =>
    layer === "tokens" ? new Proxy(inert, { get: announced(Reflect.get) }) : announced(PARTICULAR[name] ?? box(COLUMN));
  return Object.fromEntries(
    Object.entries(NAMES).map(([layer, names]) => [
      layer,
      Object.fromEntries(names.split(/\s+/).map((name) => [name, standIn(layer, name)])),
    ]),
  );
}
