// The keys that protect session tickets. Each hour has its own, so workers and edges agree on them by the clock alone.
// One TicketKeys serves all workers, each of which asks once an hour.
#pragma once

#include <array>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "engine/tls/secret_file.hpp"
#include "engine/tls/wall_time.hpp"

namespace headway::tls {

using Hour = std::chrono::sys_time<std::chrono::hours>;

inline constexpr std::chrono::hours ticket_lifetime{12};

// RFC 5077 §4.
struct TicketKey {
  std::array<std::uint8_t, 16> name{};
  cipher::Secret<32> cipher_key;
  cipher::Secret<32> mac_key;
};

// The first seals, and all open.
using TicketRing = std::vector<std::shared_ptr<const TicketKey>>;

// One on each line, in hexadecimal. Throws FileFault.
std::vector<SecretBytes> read_ticket_secrets(const std::string& path);

class TicketKeys {
 public:
  // Keys are derived from the secrets, and the first one's seal. With no secrets each key is random, and so once it is
  // dropped nothing can bring it back.
  explicit TicketKeys(std::vector<SecretBytes> secrets = {}) : secrets_(std::move(secrets)) {}

  [[nodiscard]] bool has_secrets_of(const TicketKeys& other) const { return secrets_ == other.secrets_; }

  // It reaches back as far as a ticket lives, and an hour ahead for edges whose clocks are fast. Empty if OpenSSL
  // fails.
  [[nodiscard]] TicketRing ring_for(Hour hour);

 private:
  [[nodiscard]] TicketRing make_keys(Hour hour) const;

  const std::vector<SecretBytes> secrets_;
  std::mutex mutex_;
  std::map<Hour, TicketRing> keys_;
};

}  // namespace headway::tls
