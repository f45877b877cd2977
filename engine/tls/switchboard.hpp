// What one worker's handshakes have in common: libssl set up with our policy, and its callbacks put through to the
// Conversation that each is for. It has an OpenSSL library context of its own, so its locks are never contended.
#pragma once

#include <array>

#include "engine/tls/credentials.hpp"
#include "engine/tls/handshake.hpp"
#include "engine/tls/ticket_office.hpp"
#include "engine/tls/wallet.hpp"

namespace headway::tls {

// One worker's means of using one snapshot of the credentials.
struct Papers {
  Papers(std::shared_ptr<const Credentials> snapshot, OSSL_LIB_CTX* library)
      : credentials(std::move(snapshot)), wallet(library), tickets(credentials->ticket_keys(), library) {}

  std::shared_ptr<const Credentials> credentials;
  Wallet wallet;
  TicketOffice tickets;
};

class Switchboard {
 public:
  Switchboard(std::shared_ptr<const Credentials> credentials, cipher::Provider& provider, HandshakeLimits limits);

  // A server's SSL object that reads from, writes to and calls back `conversation`. Null if there is no memory.
  [[nodiscard]] Owned<SSL> connect(Conversation& conversation);

  void exchange(std::shared_ptr<Papers>& papers) { papers_.swap(papers); }

  [[nodiscard]] const Credentials& credentials() const { return *papers_->credentials; }
  [[nodiscard]] const HandshakeLimits& limits() const { return limits_; }
  [[nodiscard]] const EVP_MD* sha256() const { return sha256_.get(); }
  [[nodiscard]] OSSL_LIB_CTX* library() const { return library_.get(); }
  [[nodiscard]] cipher::Provider& provider() { return provider_; }
  [[nodiscard]] Wallet& wallet() { return papers_->wallet; }
  [[nodiscard]] TicketOffice& tickets() { return papers_->tickets; }
  // Where the step in progress writes.
  [[nodiscard]] MutableBytes flight() { return flight_; }

 private:
  cipher::Provider& provider_;
  HandshakeLimits limits_;
  Owned<OSSL_LIB_CTX> library_;  // before all that is made from it
  Owned<BIO_METHOD> transport_;
  Owned<SSL_CTX> context_;
  Owned<EVP_MD> sha256_;
  std::shared_ptr<Papers> papers_;
  std::array<std::uint8_t, max_flight> flight_{};
};

}  // namespace headway::tls
