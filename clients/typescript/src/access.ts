// What a client needs to be let in, and the TLS settings that follow from it.
import { X509Certificate } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { isIP } from "node:net";
import * as tls from "node:tls";

import { Code, ConnectError } from "@connectrpc/connect";

/** Where a server listens unless its station file says otherwise. */
export const defaultAddress = "127.0.0.1:7373";

const fingerprintPrefix = "sha256:";
const connectTimeoutMs = 10_000;

/** Each field that is left out comes from the environment, as for the command line. */
export interface Access {
  /** From `groundlink token create`. GROUNDLINK_TOKEN. */
  token?: string;
  /** Turns TLS on: a PEM file, a fingerprint or "system". "none" turns it off. GROUNDLINK_CA. */
  ca?: string;
  /** A PEM file, for a server that asks for a client's certificate. GROUNDLINK_CERT. */
  certificate?: string;
  /** The certificate's key, as a PEM file. GROUNDLINK_KEY. */
  key?: string;
  /** Who is calling, for a server that has no tokens. GROUNDLINK_CALLER. */
  name?: string;
}

/** A server, and how to open a connection to it. */
export class Target {
  readonly address: string;
  readonly headers: Record<string, string> = {};
  readonly secure: boolean;
  readonly #host: string;
  readonly #port: number;
  readonly #tls: tls.ConnectionOptions = {};
  readonly #fingerprint?: string;

  constructor(address: string | undefined, access: Access) {
    this.address = setting(address, "GROUNDLINK_SERVER") || defaultAddress;
    const [, bracketed, plain, port] = /^(?:\[([\da-f:.]+)\]|([\w.-]+)):(\d{1,5})$/i.exec(this.address) ?? [];
    this.#host = bracketed ?? plain ?? "";
    this.#port = Number(port);
    if (!this.#host || this.#port > 0xffff) {
      throw new TypeError(`"${this.address}" is no server's address; write host:port, as ${defaultAddress}`);
    }

    const token = setting(access.token, "GROUNDLINK_TOKEN").trim();
    const name = setting(access.name, "GROUNDLINK_CALLER");
    if (!/^[!-~]*$/.test(token + name)) {
      throw new TypeError("a token or a name is plain ASCII with no spaces; check what was pasted");
    }
    if (token) this.headers.authorization = `Bearer ${token}`;
    if (name) this.headers["groundlink-caller"] = name;

    const ca = setting(access.ca, "GROUNDLINK_CA");
    const certificate = setting(access.certificate, "GROUNDLINK_CERT");
    const key = setting(access.key, "GROUNDLINK_KEY");
    this.secure = ca !== "none" && Boolean(ca || certificate || (token && !isLoopback(this.#host)));
    if (!this.secure) return;
    if (certificate || key) {
      if (!certificate || !key) throw new TypeError("give both the client's certificate and its key, as PEM files");
      this.#tls.cert = readPem(certificate, "CERTIFICATE");
      this.#tls.key = readPem(key, "PRIVATE KEY");
    }
    if (ca.startsWith(fingerprintPrefix)) {
      this.#fingerprint = digitsOf(ca.slice(fingerprintPrefix.length));
      if (!/^[\da-f]{64}$/.test(this.#fingerprint)) {
        throw new TypeError(`"${ca.slice(0, 80)}" is no fingerprint: after sha256: come 64 hex digits`);
      }
    } else if (ca && ca !== "system") {
      this.#tls.ca = readPem(ca, "CERTIFICATE");
    }
  }

  /**
   * Node takes no fingerprint. So the certificate that has it is fetched, and takes the place of
   * the system's authorities and of the server's name.
   */
  async tlsOptions(): Promise<tls.ConnectionOptions> {
    if (!this.#fingerprint) return this.#tls;
    const pinned = (await this.#unverifiedChain()).find((each) => digitsOf(each.fingerprint256) === this.#fingerprint);
    if (!pinned) {
      throw new ConnectError(`the server at ${this.address} has a certificate that is not trusted here; check the fingerprint`, Code.Unavailable);
    }
    return { ...this.#tls, ca: pinned.toString(), allowPartialTrustChain: true, checkServerIdentity: () => undefined };
  }

  async #unverifiedChain(): Promise<X509Certificate[]> {
    const servername = isIP(this.#host) ? undefined : this.#host;
    const socket = tls.connect({ host: this.#host, port: this.#port, servername, ALPNProtocols: ["h2"], rejectUnauthorized: false });
    socket.setTimeout(connectTimeoutMs, () => socket.destroy(new Error("no answer to the TLS handshake")));
    try {
      await once(socket, "secureConnect");
      // A root is its own issuer, and the last of a chain with no root has none.
      const chain = new Set<tls.DetailedPeerCertificate>();
      let next = socket.getPeerCertificate(true) as tls.DetailedPeerCertificate | undefined;
      for (; next && !chain.has(next); next = next.issuerCertificate) chain.add(next);
      return [...chain].map((each) => new X509Certificate(each.raw));
    } finally {
      socket.destroy();
    }
  }
}

function setting(given: string | undefined, variable: string): string {
  return given || process.env[variable] || "";
}

function digitsOf(fingerprint: string): string {
  return fingerprint.replaceAll(":", "").toLowerCase();
}

function isLoopback(host: string): boolean {
  return host.toLowerCase() === "localhost" || host === "::1" || (isIP(host) === 4 && host.startsWith("127."));
}

function readPem(path: string, label: string): string {
  const content = readFileSync(path, "utf8");
  if (!content.includes(`${label}-----`)) {
    throw new TypeError(`${path} holds no ${label.toLowerCase()}; give a PEM file that does`);
  }
  return content;
}
