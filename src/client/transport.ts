import { PostwrightError } from "./errors.js";

export interface ClientOptions {
  readonly baseUrl: string;
  /** `postwright dev` needs none. */
  readonly apiKey?: string | undefined;
  /** For each try, in milliseconds. Default: 30 seconds. */
  readonly timeout?: number;
  /** Tries after the first. Default: 4. */
  readonly retries?: number;
  /** The first wait between tries, in milliseconds, which then doubles. Default: 250. */
  readonly retryDelay?: number;
  readonly fetch?: typeof fetch;
}

export interface CallOptions {
  readonly signal?: AbortSignal | undefined;
  readonly timeout?: number | undefined;
}

export interface Call extends CallOptions {
  readonly body?: unknown;
  readonly idempotencyKey?: string | undefined;
  /** For a call that must not happen twice: it is repeated only when the server says that it did nothing. */
  readonly once?: boolean;
}

const LONGEST_WAIT_MS = 60_000;

/** Makes a call, with retries, and gives the body of its answer. */
export async function request(
  options: ClientOptions,
  method: string,
  path: string,
  call: Call = {},
): Promise<string> {
  const { baseUrl, apiKey, retries = 4, retryDelay = 250, fetch: send = fetch } = options;
  const { signal, timeout = options.timeout ?? 30_000, idempotencyKey, once } = call;
  const url = new URL(baseUrl.replace(/\/+$/, "") + path).href;
  const body = call.body === undefined ? null : JSON.stringify(call.body);
  const headers: Record<string, string> = {};
  if (apiKey) headers.authorization = `Bearer ${apiKey.trim()}`;
  if (body) headers["content-type"] = "application/json";
  if (idempotencyKey) headers["idempotency-key"] = idempotencyKey;

  for (let tries = 0; ; tries++) {
    signal?.throwIfAborted();
    const controller = new AbortController();
    const abort = (): void => controller.abort();
    const timer = setTimeout(abort, timeout);
    signal?.addEventListener("abort", abort);
    let error: PostwrightError;
    let wait = retryDelay * 2 ** tries * (0.75 + Math.random() / 2);
    try {
      const response = await send(url, { method, headers, body, signal: controller.signal });
      const text = await response.text();
      if (response.ok) return text;
      error = problemIn(response.status, text);
      wait = Math.max(wait, retryAfter(response.headers.get("retry-after")));
    } catch (cause) {
      signal?.throwIfAborted();
      const problem = controller.signal.aborted
        ? { code: "timeout", detail: `${baseUrl} did not answer in ${timeout} ms` }
        : { code: "network_error", detail: `${baseUrl} could not be reached` };
      error = new PostwrightError(problem, cause);
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener("abort", abort);
    }
    const { status } = error;
    const isTransient =
      status === 429 || status === 503 || (!once && (status === 0 || status === 408 || status >= 500));
    if (!isTransient || tries >= retries || wait > LONGEST_WAIT_MS)
      throw Object.assign(error, { idempotencyKey });
    await pause(wait, signal);
  }
}

export function pause(ms: number, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve, reject) => {
    const abort = (): void => {
      clearTimeout(timer);
      reject(signal?.reason);
    };
    const timer = setTimeout(() => {
      signal?.removeEventListener("abort", abort);
      resolve();
    }, ms);
    signal?.addEventListener("abort", abort, { once: true });
  });
}

/** A proxy's error page is no problem document. */
function problemIn(status: number, text: string): PostwrightError {
  const fallback = { code: "http_error", detail: `The server answered ${status}` };
  try {
    return new PostwrightError({ ...fallback, ...JSON.parse(text), status });
  } catch {
    return new PostwrightError({ ...fallback, status });
  }
}

function retryAfter(header: string | null): number {
  return header ? Number(header) * 1000 || Date.parse(header) - Date.now() || 0 : 0;
}
