import { type PointerEvent, useId, useState } from "react";

interface Props {
  title: string;
  /** One for each point, along the bottom. */
  labels: string[];
  series: { name: string; values: number[] }[];
}

const COLOURS = ["#0d9488", "#7c3aed", "#ea580c", "#2563eb", "#db2777"];
const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [640, 230, 44, 620, 10, 205];
const LINES = [0, 1, 2, 3];

/** The smallest round step with which the grid reaches the highest value. */
function stepFor(highest: number) {
  const least = (highest || 1) / (LINES.length - 1);
  const unit = 10 ** Math.floor(Math.log10(least));
  return unit * [1, 2, 2.5, 5, 10].find((factor) => unit * factor >= least)!;
}

export function AreaChart({ title, labels, series }: Props) {
  const id = useId();
  const [hidden, setHidden] = useState<string[]>([]);
  const [pointed, setPointed] = useState<number>();
  const last = Math.max(labels.length - 1, 1);
  const at = Math.min(pointed ?? last, labels.length - 1);

  const coloured = series.map((each, index) => ({ ...each, colour: COLOURS[index % COLOURS.length] }));
  const shown = coloured.filter(({ name, values }) => values.length && !hidden.includes(name));
  const step = stepFor(Math.max(0, ...shown.flatMap(({ values }) => values)));
  const x = (index: number) => LEFT + (index / last) * (RIGHT - LEFT);
  const y = (value = 0) => BOTTOM - (Math.max(value, 0) / step / (LINES.length - 1)) * (BOTTOM - TOP);
  const curve = (values: number[]) =>
    values
      .map((value, n) => (n ? `C${x(n - 0.5)} ${y(values[n - 1])} ${x(n - 0.5)} ${y(value)} ` : "M") + `${x(n)} ${y(value)}`)
      .join("");

  function point({ clientX, currentTarget }: PointerEvent<SVGSVGElement>) {
    const box = currentTarget.getBoundingClientRect();
    const share = (((clientX - box.left) / box.width) * WIDTH - LEFT) / (RIGHT - LEFT);
    setPointed(Math.max(Math.round(share * last), 0));
  }
  const toggle = (name: string) =>
    setHidden(hidden.includes(name) ? hidden.filter((each) => each !== name) : [...hidden, name]);

  return (
    <figure className="area-chart">
      <figcaption>
        <strong>
          {title} <span>{labels[at]}</span>
        </strong>
        {coloured.map(({ name, values, colour }) => (
          <button key={name} type="button" aria-pressed={!hidden.includes(name)} onClick={() => toggle(name)}>
            <i style={{ background: colour }} /> {name} <b>{values[at]}</b>
          </button>
        ))}
      </figcaption>
      <svg viewBox={`0 0 ${WIDTH} ${HEIGHT}`} role="img" aria-label={title} onPointerMove={point} onPointerLeave={() => setPointed(undefined)}>
        {LINES.map((line) => (
          <g key={line}>
            <line x1={LEFT} x2={RIGHT} y1={y(line * step)} y2={y(line * step)} />
            <text x={LEFT - 8} y={y(line * step) + 4} textAnchor="end">
              {Number((line * step).toPrecision(6))}
            </text>
          </g>
        ))}
        {labels.map((label, index) => (
          <text key={index} x={x(index)} y={HEIGHT - 4} textAnchor="middle">
            {index % Math.ceil(labels.length / 10) ? "" : label}
          </text>
        ))}
        {shown.map(({ name, values, colour }, index) => (
          <g key={name}>
            <linearGradient id={`${id}${index}`} x2="0" y2="1">
              <stop stopColor={colour} stopOpacity="0.35" />
              <stop offset="1" stopColor={colour} stopOpacity="0.02" />
            </linearGradient>
            <path d={`${curve(values)}V${BOTTOM}H${LEFT}Z`} fill={`url(#${id}${index})`} />
            <path d={curve(values)} fill="none" stroke={colour} strokeWidth="2.5" />
            <circle cx={x(at)} cy={y(values[at])} r="4.5" fill="#fff" stroke={colour} strokeWidth="2.5" />
          </g>
        ))}
      </svg>
    </figure>
  );
}
