import { useAction } from "@ggui-ai/wire";

// Keep these in step with "contract" and "fixtureProps" in ggui.blueprint.json.
interface Props {
  title: string;
  message?: string;
}

export default function {{component}}Blueprint({ title, message }: Props) {
  // The host passes only JSON props. To tell the agent anything, send an action from "actionSpec".
  const confirm = useAction("confirm");
  return (
    <section style={{ fontFamily: "system-ui, sans-serif", padding: 16 }}>
      <h1>{title}</h1>
      {message && <p>{message}</p>}
      <button onClick={() => confirm({ title })}>Confirm</button>
    </section>
  );
}
