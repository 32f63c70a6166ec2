import { useEffect, useState } from "react";

export interface Countdown {
  days: number;
  hours: number;
  minutes: number;
  seconds: number;
  /** Such as "04:59", "1:04:59" or "2d 1:04:59". */
  text: string;
  done: boolean;
}

const twoDigits = (value: number) => String(value).padStart(2, "0");

export function useCountdown({ until }: { until: string | number | Date }): Countdown {
  const deadline = new Date(until).getTime();
  const [now, setNow] = useState(Date.now);
  const left = Math.max(0, Math.ceil((deadline - now) / 1000)) || 0;

  // Reads the clock on each tick, because browsers slow the timers of hidden tabs.
  useEffect(() => {
    if (left === 0) return;
    const timer = setTimeout(() => setNow(Date.now()), (deadline - Date.now()) % 1000 || 1000);
    return () => clearTimeout(timer);
  }, [deadline, now, left]);

  const days = Math.floor(left / 86400);
  const hours = Math.floor(left / 3600) % 24;
  const minutes = Math.floor(left / 60) % 60;
  const seconds = left % 60;
  const prefix = (days ? `${days}d ` : "") + (days || hours ? `${hours}:` : "");
  const text = `${prefix}${twoDigits(minutes)}:${twoDigits(seconds)}`;
  return { days, hours, minutes, seconds, text, done: left === 0 };
}
