#include "engine/tls/ticket_keys.hpp"

#include <fmt/core.h>
#include <openssl/kdf.h>
#include <openssl/rand.h>

#include "engine/base/ascii.hpp"
#include "engine/tls/openssl.hpp"

namespace headway::tls {
namespace {

constexpr std::size_t least_secret_digits = 64;
constexpr std::size_t most_secret_digits = 256;
constexpr std::size_t most_secrets = 8;
constexpr std::string_view secret_recipe = "make each line with openssl rand -hex 32";

constexpr std::size_t name_size = 16;
constexpr std::size_t secret_key_size = 32;
constexpr std::size_t material_size = name_size + 2 * secret_key_size;

SecretBytes parse_secret(std::string_view digits, std::size_t line) {
  const auto refuse = [&](std::string_view fault) {
    throw FileFault{fmt::format("has a secret on line {} that {}; {}", line, fault, secret_recipe)};
  };
  const auto value_of = [](char digit) { return OPENSSL_hexchar2int(static_cast<unsigned char>(digit)); };
  if (std::ranges::any_of(digits, [&](char digit) { return value_of(digit) < 0; })) refuse("is not hexadecimal");
  if (digits.size() < least_secret_digits) refuse(fmt::format("is too short, under {} digits", least_secret_digits));
  if (digits.size() > most_secret_digits) refuse(fmt::format("is too long, over {} digits", most_secret_digits));
  if (digits.size() % 2 != 0) refuse("has an odd number of digits");

  SecretBytes secret{digits.size() / 2};
  for (std::uint8_t& byte : secret.space()) {
    byte = static_cast<std::uint8_t>(value_of(digits[0]) * 16 + value_of(digits[1]));
    digits.remove_prefix(2);
  }
  return secret;
}

// RFC 5869. Edges of different versions share tickets, so the label must not change.
bool derive_material(ByteView secret, Hour hour, MutableBytes material) {
  const std::string label = fmt::format("headway ticket key {}", hour.time_since_epoch().count());
  const Owned<EVP_PKEY_CTX> hkdf{EVP_PKEY_CTX_new_from_name(nullptr, "HKDF", nullptr)};
  std::size_t size = material.size();
  return EVP_PKEY_derive_init(hkdf.get()) == 1 && EVP_PKEY_CTX_set_hkdf_md(hkdf.get(), EVP_sha256()) == 1 &&
         EVP_PKEY_CTX_set1_hkdf_key(hkdf.get(), secret.data(), static_cast<int>(secret.size())) == 1 &&
         EVP_PKEY_CTX_add1_hkdf_info(hkdf.get(), as_octets(label).data(), static_cast<int>(label.size())) == 1 &&
         EVP_PKEY_derive(hkdf.get(), material.data(), &size) == 1;
}

std::shared_ptr<const TicketKey> key_from(ByteView material) {
  auto key = std::make_shared<TicketKey>();
  std::ranges::copy(material.first(name_size), key->name.begin());
  key->cipher_key = cipher::Secret<secret_key_size>{material.subspan(name_size, secret_key_size)};
  key->mac_key = cipher::Secret<secret_key_size>{material.last(secret_key_size)};
  return key;
}

}  // namespace

std::vector<SecretBytes> read_ticket_secrets(const std::string& path) {
  const SecretBytes file = read_secret_file(path);
  std::string_view text = as_text(file.view());
  if (text.starts_with("\xEF\xBB\xBF")) text.remove_prefix(3);

  std::vector<SecretBytes> secrets;
  for (std::size_t number = 1; !text.empty(); ++number) {
    const std::string_view line = text.substr(0, text.find_first_of("\r\n"));
    text.remove_prefix(line.size());
    text.remove_prefix(std::min<std::size_t>(text.starts_with("\r\n") ? 2 : 1, text.size()));
    const std::string_view digits = trimmed(line.substr(0, line.find('#')));
    if (!digits.empty()) secrets.push_back(parse_secret(digits, number));
  }
  if (secrets.empty()) throw FileFault{fmt::format("has no secret; {}", secret_recipe)};
  if (secrets.size() > most_secrets) throw FileFault{fmt::format("has over {} secrets; remove old ones", most_secrets)};
  return secrets;
}

TicketRing TicketKeys::make_keys(Hour hour) const {
  SecretBytes material{material_size};
  if (secrets_.empty()) {
    if (RAND_priv_bytes(material.space().data(), material_size) != 1) return {};
    return {key_from(material.view())};
  }
  TicketRing keys;
  for (const SecretBytes& secret : secrets_) {
    if (!derive_material(secret.view(), hour, material.space())) return {};
    keys.push_back(key_from(material.view()));
  }
  return keys;
}

TicketRing TicketKeys::ring_for(Hour hour) {
  using std::chrono::hours;
  const Hour oldest = hour - ticket_lifetime;
  const Hour newest = hour + hours{1};

  const std::scoped_lock lock{mutex_};
  // Another worker may be in the next hour already. Keys beyond its reach are from before the clock was set back.
  std::erase_if(keys_, [&](const auto& entry) { return entry.first < oldest || entry.first > newest + hours{1}; });

  TicketRing ring;
  for (Hour each = newest; each >= oldest; each -= hours{1}) {
    TicketRing& keys = keys_[each];
    if (keys.empty()) keys = make_keys(each);
    if (keys.empty()) return {};
    ring.insert(each == hour ? ring.begin() : ring.end(), keys.begin(), keys.end());
  }
  return ring;
}

}  // namespace headway::tls
