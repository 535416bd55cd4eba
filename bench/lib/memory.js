import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";

// Not `resourceUsage().maxRSS`, which on Linux starts from the size of the parent.

/** The most that a process has held in memory. Where the system does not keep that, what it holds now. */
export function peakMegabytes(pid) {
  const status = `/proc/${pid}/status`;
  const kibibytes = existsSync(status)
    ? /VmHWM:\s*(\d+)/.exec(readFileSync(status, "utf8"))[1]
    : execFileSync("ps", ["-o", "rss=", "-p", `${pid}`]);
  return (Number(kibibytes) * 1024) / 1e6;
}
