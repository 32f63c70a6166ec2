interface Props {
  values: (number | null)[];
  /** Names the series for screen readers. */
  label: string;
  width?: number;
  height?: number;
}

const MARGIN = 3;
const isNumber = (value: number | null): value is number => Number.isFinite(value);

export function Sparkline({ values, label, width = 120, height = 28 }: Props) {
  const known = values.filter(isNumber);
  if (known.length === 0) return null;
  const low = known.reduce((a, b) => Math.min(a, b));
  const high = known.reduce((a, b) => Math.max(a, b));
  const last = known[known.length - 1];

  const x = (index: number) => MARGIN + (index / (values.length - 1 || 1)) * (width - 2 * MARGIN);
  const y = (value: number) =>
    height - MARGIN - (high === low ? 0.5 : (value - low) / (high - low)) * (height - 2 * MARGIN);
  const path = values
    .map((value, index) =>
      isNumber(value) ? `${isNumber(values[index - 1]) ? "L" : "M"}${x(index)} ${y(value)}` : "",
    )
    .join("");

  return (
    <svg
      className="sparkline"
      width={width}
      height={height}
      role="img"
      aria-label={`${label}: from ${known[0]} to ${last}, lowest ${low}, highest ${high}`}
    >
      <path d={path} fill="none" stroke="currentColor" />
      <circle cx={x(values.lastIndexOf(last))} cy={y(last)} r={2.5} fill="currentColor" />
    </svg>
  );
}
