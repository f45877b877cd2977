// What one worker's handshakes have in common: libssl set up with our policy, and its callbacks put through to the
// Conversation that each is for. It has an OpenSSL library context of its own, so its locks are never contended.
#pragma once

#include <array>

#include "engine/tls/credentials.hpp"
#include "engine/tls/handshake.hpp"
#include "engine/tls/ticket_office.hpp"
#include "engine/tls/wallet.hpp"

namespace headway::tls {

class Switchboard {
 public:
  Switchboard(std::shared_ptr<const Credentials> credentials, cipher::Provider& provider, HandshakeLimits limits);

  // A server's SSL object that reads from, writes to and calls back `conversation`. Null if there is no memory.
  [[nodiscard]] Owned<SSL> connect(Conversation& conversation);

  [[nodiscard]] const Credentials& credentials() const { return *credentials_; }
  [[nodiscard]] const HandshakeLimits& limits() const { return limits_; }
  [[nodiscard]] const EVP_MD* sha256() const { return sha256_.get(); }
  [[nodiscard]] OSSL_LIB_CTX* library() const { return library_.get(); }
  [[nodiscard]] cipher::Provider& provider() { return provider_; }
  [[nodiscard]] Wallet& wallet() { return wallet_; }
  [[nodiscard]] TicketOffice& tickets() { return tickets_; }
  // Where the step in progress writes.
  [[nodiscard]] MutableBytes flight() { return flight_; }

 private:
  std::shared_ptr<const Credentials> credentials_;
  cipher::Provider& provider_;
  HandshakeLimits limits_;
  Owned<OSSL_LIB_CTX> library_;  // before all that is made from it
  Owned<BIO_METHOD> transport_;
  Owned<SSL_CTX> context_;
  Owned<EVP_MD> sha256_;
  Wallet wallet_;
  TicketOffice tickets_;
  std::array<std::uint8_t, max_flight> flight_{};
};

}  // namespace headway::tls
