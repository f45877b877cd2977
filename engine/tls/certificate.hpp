// Certificate chains and their private keys, read from PEM files and checked. They are plain bytes with no OpenSSL
// object among them, so any thread may read them.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "engine/tls/secret_file.hpp"
#include "engine/tls/wall_time.hpp"

namespace headway::tls {

// So that the server's flight fits max_flight even in the smallest records that a client may ask for.
inline constexpr std::size_t max_chain_size = 24 << 10;

enum class KeyType : std::uint8_t { ecdsa, rsa };

struct Certificate {
  std::vector<std::uint8_t> der;
  WallTime not_before;
  WallTime not_after;

  friend bool operator==(const Certificate&, const Certificate&) = default;
};

struct Chain {
  std::vector<Certificate> certificates;  // the site's own comes first
  KeyType key_type = KeyType::ecdsa;

  friend bool operator==(const Chain&, const Chain&) = default;
};

// All that a server needs to prove who it is.
struct Identity {
  Chain chain;
  SecretBytes key;  // in DER
};

// These throw FileFault. What they accept, a handshake can use.
Chain read_chain(const std::string& path);
SecretBytes read_key(const std::string& path);

bool is_key_of(const Chain& chain, const SecretBytes& key);

// Why clients will refuse the chain at that time, worded as a FileFault is.
std::optional<std::string> validity_fault(const Chain& chain, WallTime now);

// Those of `hosts` that the chain does not vouch for. Patterns are passed over: a few names may be all that are used.
std::vector<std::string> hosts_left_out(const Chain& chain, const std::vector<std::string>& hosts);

}  // namespace headway::tls
