// Gives libssl the keys to seal and open session tickets with. Each worker has one.
#pragma once

#include "engine/tls/openssl.hpp"
#include "engine/tls/ticket_keys.hpp"

namespace headway::tls {

class TicketOffice {
 public:
  // What libssl lends for one ticket. It reads the name and the IV from a ticket that it opens.
  struct Envelope {
    std::uint8_t* key_name;
    std::uint8_t* iv;
    EVP_CIPHER_CTX* cipher;
    EVP_MAC_CTX* mac;
  };

  TicketOffice(TicketKeys& keys, OSSL_LIB_CTX* library);

  void set_time(WallTime now);

  // If false, the handshake goes on without the ticket.
  [[nodiscard]] bool prepare_to_seal(const Envelope& envelope) const;
  [[nodiscard]] bool prepare_to_open(const Envelope& envelope) const;

 private:
  [[nodiscard]] bool install(const TicketKey& key, const Envelope& envelope, bool sealing) const;

  TicketKeys& keys_;
  OSSL_LIB_CTX* library_;
  Owned<EVP_CIPHER> cipher_;
  Hour hour_;
  TicketRing ring_;  // for hour_
};

}  // namespace headway::tls
