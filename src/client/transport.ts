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

/** Makes a call, with retries, and gives the body of its answer as `read` makes it. That may throw. */
export async function request<Result>(
  options: ClientOptions,
  method: string,
  path: string,
  read: (body: ArrayBuffer) => Result,
  call: Call = {},
): Promise<Result> {
  const { baseUrl, retries = 4, retryDelay = 250, fetch: send = fetch } = options;
  const { signal, timeout = options.timeout ?? 30_000, idempotencyKey, once } = call;
  const { href: url, origin } = new URL(baseUrl.replace(/\/+$/, "") + path);
  const body = call.body === undefined ? null : JSON.stringify(call.body);
  const headers = headersOf(options, call);

  for (let tries = 0; ; tries++) {
    signal?.throwIfAborted();
    const controller = new AbortController();
    const abort = (): void => controller.abort();
    const timer = setTimeout(abort, timeout);
    signal?.addEventListener("abort", abort);
    let error: PostwrightError;
    try {
      // Following a redirect would turn a send into a GET of the list, and its answer into a success.
      const response = await send(url, {
        method,
        headers,
        body,
        redirect: "manual",
        signal: controller.signal,
      });
      const bytes = await response.arrayBuffer();
      try {
        if (response.ok) return read(bytes);
      } catch {
        // Something other than Postwright has answered, which `problemIn` reports.
      }
      error = problemIn(response, bytes);
    } catch (cause) {
      signal?.throwIfAborted();
      const problem = controller.signal.aborted
        ? { code: "timeout", detail: `${origin} did not answer in ${timeout} ms` }
        : { code: "network_error", detail: `${origin} could not be reached` };
      error = new PostwrightError(problem, cause);
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener("abort", abort);
    }
    const { status, retryAfter = 0 } = error;
    const isTransient =
      status === 429 || status === 503 || (!once && (status === 0 || status === 408 || status >= 500));
    if (!isTransient || tries >= retries || retryAfter > LONGEST_WAIT_MS)
      throw Object.assign(error, { idempotencyKey });
    const backoff = Math.min(retryDelay * 2 ** tries, LONGEST_WAIT_MS / 2) * (0.75 + Math.random() / 2);
    await pause(Math.max(backoff, retryAfter), signal);
  }
}

export function asText(body: ArrayBuffer): string {
  return new TextDecoder().decode(body);
}

export function pause(ms: number, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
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

/** Checked here, as fetch's own refusal would look like a network error, and would quote the key. */
function headersOf({ apiKey }: ClientOptions, { body, idempotencyKey }: Call): Record<string, string> {
  const headers = {
    ...(apiKey && { authorization: `Bearer ${apiKey.trim()}` }),
    ...(body !== undefined && { "content-type": "application/json" }),
    ...(idempotencyKey && { "idempotency-key": idempotencyKey }),
  };
  for (const [name, value] of Object.entries(headers)) {
    if (/[^ -~]/.test(value))
      throw new PostwrightError({
        code: "invalid_request",
        detail: `The ${name} header must be printable ASCII`,
      });
  }
  return headers;
}

function problemIn({ status, headers }: Response, body: ArrayBuffer): PostwrightError {
  const detail = `The server answered ${status}${status < 400 ? ", and not as Postwright does. Check baseUrl" : ""}`;
  let problem = {};
  try {
    problem = JSON.parse(asText(body));
  } catch {
    // A proxy's page is no problem document.
  }
  const error = new PostwrightError({ code: "http_error", detail, ...problem, status });
  const header = headers.get("retry-after");
  if (header) error.retryAfter = Math.max(0, Number(header) * 1000 || Date.parse(header) - Date.now() || 0);
  return error;
}
