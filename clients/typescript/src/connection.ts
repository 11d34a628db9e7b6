// One HTTP/2 connection to a server, made again whenever a call finds it gone.
import { once } from "node:events";
import * as http2 from "node:http2";

import { Code, ConnectError } from "@connectrpc/connect";

import type { Target } from "./access.js";

// Pings find a pulled cable, which a silent stream would never notice.
const pingIntervalMs = 15_000;
const answerTimeoutMs = 10_000;

const giveCA = "give the server's ca.pem or its fingerprint as ca, or in GROUNDLINK_CA";

// Node tells of a failed connection in its own words. The first match counts.
const advice: [symptom: RegExp, meaning: string][] = [
  [/wrong version number|packet length too long/, "does not use TLS; turn on access.tls there, or give none as ca"],
  [/self.signed|unable to (verify|get)|signature failure/, `has a certificate that is not trusted here; ${giveCA}`],
  [/certificate has expired|not yet valid/, "has a certificate that is out of date; renew it, and check both clocks"],
  [/altnames/, "has no certificate for that name; add it to access.names there, or give its fingerprint as ca"],
  [/alert (certificate required|bad certificate|unknown ca)/, "wants a client certificate that its access.client_ca has signed"],
  [/^Protocol error/, "does not speak gRPC there; give its gRPC port, which is 7373 by default, and a ca if it needs TLS"],
  [/ECONNREFUSED/, "does not answer; check that it runs, and its address"],
];

/**
 * A session manager for Connect. Connect's own cannot wait for a fingerprint to be looked up, and
 * can stop listening to a broken session before its last error, which then ends the process.
 */
export class Connection {
  readonly authority: string;
  readonly #target: Target;
  readonly #closing = new AbortController();
  /** Those that are not yet closed, with their count of open streams. */
  readonly #sessions = new Map<http2.ClientHttp2Session, number>();
  #current?: http2.ClientHttp2Session;
  #opening?: Promise<http2.ClientHttp2Session>;

  constructor(target: Target) {
    this.#target = target;
    this.authority = new URL(`${target.secure ? "https" : "http"}://${target.address}`).origin;
  }

  get closed(): AbortSignal {
    return this.#closing.signal;
  }

  close(): void {
    this.#closing.abort(new ConnectError("the client is closed", Code.Canceled));
    for (const session of this.#sessions.keys()) session.destroy();
  }

  async request(method: string, path: string, headers: http2.OutgoingHttpHeaders): Promise<http2.ClientHttp2Stream> {
    let session = this.#current;
    if (!session || session.closed || session.destroyed) {
      this.#opening ??= this.#open().finally(() => (this.#opening = undefined));
      session = await this.#opening;
    }
    const stream = session.request({ ...this.#target.headers, ...headers, ":method": method, ":path": path });
    this.#countStreams(session, 1);
    return stream.once("close", () => {
      this.#countStreams(session, -1);
    });
  }

  notifyResponseByteRead(): void {
    // Pings are sent whether or not data flows.
  }

  /**
   * Gives a broken connection the code Unavailable, a cause and a fix. Connect reports a break
   * under many codes, by where in a message it fell; only the server's own verdict has a status.
   */
  explain(failure: unknown, signal: AbortSignal): ConnectError {
    if (signal.aborted) {
      const timedOut = (signal.reason as Partial<Error> | null)?.name === "TimeoutError";
      return new ConnectError(ConnectError.from(signal.reason).rawMessage, timedOut ? Code.DeadlineExceeded : Code.Canceled);
    }
    const error = ConnectError.from(failure);
    const server = `the server at ${this.#target.address}`;
    if (error.metadata.has("grpc-status") || error.rawMessage.startsWith(server)) return error;
    const need = this.#target.secure ? "a client certificate" : `TLS; ${giveCA}`;
    const meaning = advice.find(([symptom]) => symptom.test(error.rawMessage))?.[1] ?? `was lost, or needs ${need} (${error.rawMessage})`;
    return new ConnectError(`${server} ${meaning}`, Code.Unavailable, undefined, undefined, failure);
  }

  async #open(): Promise<http2.ClientHttp2Session> {
    this.closed.throwIfAborted();
    const options = await this.#target.tlsOptions();
    this.closed.throwIfAborted();
    const session = http2.connect(this.authority, options);
    this.#sessions.set(session, 0);
    session.on("error", () => undefined); // its streams get the error too
    session.once("close", () => this.#sessions.delete(session));
    const timeout = destroyUnlessAnswered(session);
    await once(session, "connect", { signal: this.closed });
    clearTimeout(timeout);
    keepAlive(session);
    this.#current = session;
    return session;
  }

  /** An idle session does not keep the process running. */
  #countStreams(session: http2.ClientHttp2Session, change: number): void {
    const before = this.#sessions.get(session);
    if (before === undefined) return;
    this.#sessions.set(session, before + change);
    if (before + change > 0) session.ref();
    else session.unref();
  }
}

function destroyUnlessAnswered(session: http2.ClientHttp2Session): NodeJS.Timeout {
  return setTimeout(() => {
    session.destroy(new Error("no answer in time"));
  }, answerTimeoutMs).unref();
}

function keepAlive(session: http2.ClientHttp2Session): void {
  const pings = setInterval(() => {
    if (session.destroyed) {
      clearInterval(pings);
      return;
    }
    const timeout = destroyUnlessAnswered(session);
    session.ping((error) => {
      if (!error) clearTimeout(timeout);
    });
  }, pingIntervalMs).unref();
}
