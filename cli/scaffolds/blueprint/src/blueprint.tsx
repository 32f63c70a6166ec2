// Keep these in step with "contract" and "fixtureProps" in ggui.blueprint.json.
interface Props {
  title: string;
  message?: string;
}

export default function {{component}}Blueprint({ title, message }: Props) {
  return (
    <section style={{ fontFamily: "system-ui, sans-serif", padding: 16 }}>
      <h1>{title}</h1>
      {message && <p>{message}</p>}
    </section>
  );
}
