// libssl's client, in memory. It trusts the root of pki.hpp and nothing else.
#pragma once

#include <openssl/err.h>

#include <string>
#include <vector>

#include "engine/tls/handshake.hpp"
#include "tests/handshake/pki.hpp"

namespace headway::tls::test {

using Octets = std::vector<std::uint8_t>;
using Session = std::shared_ptr<SSL_SESSION>;

// What a client offers.
struct Offer {
  int version = TLS1_3_VERSION;  // the highest
  std::string name = "edge.test";
  std::vector<std::string> protocols;
  const char* suites = nullptr;  // of `version`; OpenSSL's own if null
  const char* groups = "X25519:P-256";
  const char* signatures = "ECDSA+SHA256:ECDSA+SHA384:ECDSA+SHA512:rsa_pss_rsae_sha256:RSA+SHA256";
  std::uint8_t max_fragment = 0;  // RFC 6066 §4's code
  Session session;
};

class Client {
 public:
  explicit Client(const Offer& offer = {}) : ssl_(SSL_new(context())) {
    SSL_set_bio(ssl(), BIO_new(BIO_s_mem()), BIO_new(BIO_s_mem()));
    SSL_set_connect_state(ssl());
    SSL_set_max_proto_version(ssl(), offer.version);
    SSL_set1_groups_list(ssl(), offer.groups);
    SSL_set1_sigalgs_list(ssl(), offer.signatures);
    SSL_set_tlsext_max_fragment_length(ssl(), offer.max_fragment);
    SSL_set_session(ssl(), offer.session.get());
    if (!offer.name.empty()) SSL_set_tlsext_host_name(ssl(), offer.name.c_str());
    if (offer.suites != nullptr) {
      (offer.version == TLS1_3_VERSION ? SSL_set_ciphersuites : SSL_set_cipher_list)(ssl(), offer.suites);
    }
    std::string list;
    for (const std::string& protocol : offer.protocols) list += static_cast<char>(protocol.size()) + protocol;
    SSL_set_alpn_protos(ssl(), as_octets(list).data(), static_cast<unsigned>(list.size()));
  }

  [[nodiscard]] SSL* ssl() const { return ssl_.get(); }
  [[nodiscard]] bool established() const { return SSL_is_init_finished(ssl()) == 1; }
  // The description of the fatal alert that it has received, or 0.
  [[nodiscard]] int alert() const { return alert_; }

  // A copy, as libssl spoils a session whose connection ends without close_notify.
  [[nodiscard]] Session session() const { return {SSL_SESSION_dup(SSL_get_session(ssl())), SSL_SESSION_free}; }

  // Takes bytes from the server, and returns the application data that they complete.
  std::string receive(ByteView bytes) {
    BIO_write(SSL_get_rbio(ssl()), bytes.data(), static_cast<int>(bytes.size()));
    SSL_do_handshake(ssl());
    std::string data;
    std::array<char, 4096> buffer{};
    for (std::size_t size = 0; SSL_read_ex(ssl(), buffer.data(), buffer.size(), &size) == 1;) {
      data.append(buffer.data(), size);
    }
    const int reason = ERR_GET_REASON(ERR_peek_error());
    if (reason > SSL_AD_REASON_OFFSET && reason < SSL_AD_REASON_OFFSET + 256) alert_ = reason - SSL_AD_REASON_OFFSET;
    ERR_clear_error();
    return data;
  }

  void send(std::string_view data) const { SSL_write(ssl(), data.data(), static_cast<int>(data.size())); }

  // The next record for the server, or nothing.
  Octets take_record() {
    if (SSL_in_before(ssl()) == 1) receive({});
    Octets record(cipher::header_size);
    if (BIO_read(SSL_get_wbio(ssl()), record.data(), cipher::header_size) <= 0) return {};
    record.resize(cipher::record_size(record));
    BIO_read(SSL_get_wbio(ssl()), record.data() + cipher::header_size,
             static_cast<int>(record.size() - cipher::header_size));
    return record;
  }

 private:
  static SSL_CTX* context() {
    static const Owned<SSL_CTX> shared = [] {
      Owned<SSL_CTX> made{SSL_CTX_new(TLS_client_method())};
      X509_STORE_add_cert(SSL_CTX_get_cert_store(made.get()), root().certificate.get());
      SSL_CTX_set_verify(made.get(), SSL_VERIFY_PEER, nullptr);
      SSL_CTX_set_min_proto_version(made.get(), TLS1_VERSION);
      SSL_CTX_set_security_level(made.get(), 0);
      return made;
    }();
    return shared.get();
  }

  Owned<SSL> ssl_;
  int alert_ = 0;
};

}  // namespace headway::tls::test
