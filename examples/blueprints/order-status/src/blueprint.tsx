import { useAction } from "@ggui-ai/wire";

interface Step {
  label: string;
  /** When it happened. A step with no time is still to come. */
  at?: string;
}

interface Props {
  orderNumber: string;
  steps: Step[];
  expected?: string;
}

const dot = (done: boolean) => ({
  flex: "none",
  width: 12,
  height: 12,
  marginTop: 3,
  borderRadius: "50%",
  border: `2px solid ${done ? "#15803d" : "#767676"}`,
  background: done ? "#15803d" : "none",
});

export default function OrderStatus({ orderNumber, steps, expected }: Props) {
  const contactSupport = useAction("contactSupport");
  const current = steps.findLastIndex((step) => step.at);
  return (
    <section style={{ maxWidth: 380, padding: 24, fontFamily: "system-ui, sans-serif" }}>
      <h1 style={{ margin: 0, fontSize: 22 }}>Order {orderNumber}</h1>
      {expected && <p>Expected {expected}</p>}
      <ol style={{ display: "grid", gap: 12, padding: 0, listStyle: "none" }}>
        {steps.map((step, index) => (
          <li key={index} aria-current={index === current ? "step" : undefined} style={{ display: "flex", gap: 12 }}>
            <span style={dot(index <= current)} />
            <span style={{ flex: 1, fontWeight: index === current ? 600 : 400 }}>{step.label}</span>
            <small>{step.at ?? "To come"}</small>
          </li>
        ))}
      </ol>
      <button style={{ font: "inherit", padding: "8px 12px" }} onClick={() => contactSupport({ orderNumber })}>
        Get help with this order
      </button>
    </section>
  );
}
