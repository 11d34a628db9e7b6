// One HTTP/2 connection to a server, made again whenever a call finds it gone.
import { Code, ConnectError, type Interceptor, type Transport } from "@connectrpc/connect";
import { createGrpcTransport, Http2SessionManager } from "@connectrpc/connect-node";

import type { Target } from "./access.js";

// Pings find a pulled cable, which a silent stream would never notice.
const pings = { pingIntervalMs: 15_000, pingTimeoutMs: 10_000 };

const giveCA = "give the server's ca.pem or its fingerprint as ca, or in GROUNDLINK_CA";

// Node tells of a failed connection in its own words. The first match counts.
const advice: [symptom: RegExp, meaning: string][] = [
  [/wrong version number|packet length too long/, "does not use TLS; turn on access.tls there, or give none as ca"],
  [/self.signed|unable to (verify|get)|signature failure/, `has a certificate that is not trusted here; ${giveCA}`],
  [/certificate has expired|not yet valid/, "has a certificate that is out of date; renew it, and check both clocks"],
  [/altnames/, "has no certificate for that name; add it to access.names there, or give its fingerprint as ca"],
  [/alert (certificate required|bad certificate|unknown ca)/, "wants a client certificate that its access.client_ca has signed"],
  [/ECONNREFUSED/, "does not answer; check that it runs, and its address"],
];

/** A transport that waits for its TLS settings, since a fingerprint must first be looked up. */
export class Connection implements Transport {
  readonly #target: Target;
  readonly #closing = new AbortController();
  #opened?: Promise<Transport>;
  #sessions?: Http2SessionManager;

  constructor(target: Target) {
    this.#target = target;
  }

  unary: Transport["unary"] = async (...call) => (await this.#transport()).unary(...call);
  stream: Transport["stream"] = async (...call) => (await this.#transport()).stream(...call);

  get closed(): AbortSignal {
    return this.#closing.signal;
  }

  close(): void {
    this.#closing.abort(new ConnectError("the client is closed", Code.Canceled));
    this.#sessions?.abort();
  }

  /**
   * Gives a broken connection the code Unavailable, a cause and a fix. Connect reports a break
   * under many codes, by where in a message it fell; only the server's own verdict has a status.
   */
  explain(failure: unknown, signal: AbortSignal): ConnectError {
    if (signal.aborted) {
      const timedOut = (signal.reason as Partial<Error> | null)?.name === "TimeoutError";
      return ConnectError.from(signal.reason, timedOut ? Code.DeadlineExceeded : Code.Canceled);
    }
    const error = ConnectError.from(failure);
    const server = `the server at ${this.#target.address}`;
    if (error.metadata.has("grpc-status") || error.rawMessage.startsWith(server)) return error;
    const need = this.#target.secure ? "a client certificate" : `TLS; ${giveCA}`;
    const meaning = advice.find(([symptom]) => symptom.test(error.rawMessage))?.[1] ?? `was lost, or needs ${need} (${error.rawMessage})`;
    return new ConnectError(`${server} ${meaning}`, Code.Unavailable, undefined, undefined, failure);
  }

  async #transport(): Promise<Transport> {
    this.closed.throwIfAborted();
    this.#opened ??= this.#open();
    try {
      return await this.#opened;
    } catch (failure) {
      this.#opened = undefined;
      throw failure;
    }
  }

  async #open(): Promise<Transport> {
    const { address, headers, secure } = this.#target;
    const tls = await this.#target.tlsOptions();
    this.closed.throwIfAborted();
    const baseUrl = `${secure ? "https" : "http"}://${address}`;
    const addHeaders: Interceptor = (next) => (request) => {
      for (const [name, value] of headers) request.header.set(name, value);
      return next(request);
    };
    this.#sessions = new Http2SessionManager(baseUrl, pings, tls);
    return createGrpcTransport({ baseUrl, sessionManager: this.#sessions, interceptors: [addHeaders] });
  }
}
