import { useAction } from "@ggui-ai/wire";
import { useId, useState, type FormEvent } from "react";

interface Props {
  productName: string;
  email?: string;
  error?: string;
}

const styles = {
  form: { display: "grid", gap: 12, maxWidth: 340, padding: 24, fontFamily: "system-ui, sans-serif" },
  input: { font: "inherit", padding: 10, border: "1px solid #767676", borderRadius: 6 },
  button: { font: "inherit", padding: 10, border: 0, borderRadius: 6, color: "#fff", background: "#1d4ed8" },
} as const;

export default function LoginForm({ productName, email: known = "", error }: Props) {
  const sendLink = useAction("sendLink");
  const id = useId();
  const [email, setEmail] = useState(known);
  const [sentTo, setSentTo] = useState("");

  function submit(event: FormEvent) {
    event.preventDefault();
    sendLink({ email });
    setSentTo(email);
  }

  return (
    <form onSubmit={submit} style={styles.form}>
      <h1 style={{ margin: 0, fontSize: 22 }}>Sign in{productName && ` to ${productName}`}</h1>
      <label htmlFor={id}>Email address</label>
      <input
        id={id}
        type="email"
        autoComplete="email"
        required
        value={email}
        onChange={(event) => setEmail(event.target.value)}
        style={styles.input}
      />
      <button style={styles.button}>Email me a sign-in link</button>
      {error ? (
        <p role="alert" style={{ margin: 0, color: "#b91c1c" }}>{error}</p>
      ) : (
        <p role="status" style={{ margin: 0 }}>{sentTo && `Check ${sentTo} for your link.`}</p>
      )}
    </form>
  );
}
