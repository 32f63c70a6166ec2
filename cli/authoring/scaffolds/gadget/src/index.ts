import * as React from "react";

// An agent decides when and how to call this from "usage" and "example" in ggui.gadget.json,
// so change those along with the code.
export function {{hook}}({ initial = "" }: { initial?: string } = {}) {
  const [value, setValue] = React.useState(initial);
  return { value, setValue };
}
