import { useAction } from "@ggui-ai/wire";
import { useState } from "react";

type Decide = (input: { comment: string }) => void;

interface Props {
  title: string;
  effects: string[];
  irreversible?: boolean;
}

const button = { font: "inherit", padding: "8px 16px", borderRadius: 6, border: "1px solid #767676" };

export default function ApprovalRequest({ title, effects, irreversible = false }: Props) {
  const approve: Decide = useAction("approve");
  const reject: Decide = useAction("reject");
  const [comment, setComment] = useState("");
  const [understood, setUnderstood] = useState(false);
  const [decision, setDecision] = useState("");

  const decide = (word: string, tell: Decide) => () => {
    tell({ comment });
    setDecision(word);
  };

  return (
    <section style={{ maxWidth: 440, padding: 24, fontFamily: "system-ui, sans-serif" }}>
      <h1 style={{ margin: 0, fontSize: 22 }}>{title}</h1>
      <ul>{effects.map((effect, index) => <li key={index}>{effect}</li>)}</ul>
      <fieldset disabled={decision !== ""} style={{ display: "grid", gap: 12, margin: 0, padding: 0, border: 0 }}>
        {irreversible && (
          <label>
            <input type="checkbox" checked={understood} onChange={(event) => setUnderstood(event.target.checked)} /> I
            understand that this cannot be undone
          </label>
        )}
        <label style={{ display: "grid", gap: 4 }}>
          Comment (optional)
          <textarea rows={2} value={comment} onChange={(event) => setComment(event.target.value)} />
        </label>
        <div style={{ display: "flex", gap: 8 }}>
          <button style={button} disabled={irreversible && !understood} onClick={decide("Approved", approve)}>
            Approve
          </button>
          <button style={button} onClick={decide("Rejected", reject)}>Reject</button>
        </div>
      </fieldset>
      <p role="status">{decision}</p>
    </section>
  );
}
