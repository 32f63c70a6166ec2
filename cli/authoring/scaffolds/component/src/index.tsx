import { useState } from "react";
import styles from "./index.module.css";

interface Props {
  /** What is counted. */
  label: string;
  start?: number;
}

// An agent decides when and how to show this from "usage" and "example" in ggui.gadget.json,
// so change those along with the code.
export function {{component}}({ label, start = 0 }: Props) {
  const [count, setCount] = useState(start);
  return (
    <button type="button" className={styles.counter} onClick={() => setCount(count + 1)}>
      {label}: {count}
    </button>
  );
}
