// TLS's protected records: RFC 8446 §5.2 for 1.3, and RFC 5246 §6.2.3.3 with RFC 5288 and RFC 7905 for 1.2.
// A sealer or an opener belongs to the thread of its Provider. Each has a fixed size, is aligned to a cache line, can
// be moved but not copied, and wipes its keys when it goes.
#pragma once

#include <span>

#include "drivers/cipher/keys.hpp"
#include "drivers/cipher/protection.hpp"
#include "drivers/cipher/provider.hpp"

namespace headway::cipher {

enum class ContentType : std::uint8_t { change_cipher_spec = 20, alert = 21, handshake = 22, application_data = 23 };

inline constexpr std::size_t header_size = 5;
inline constexpr std::size_t max_content = 16'384;
// The most that a sealer adds to a record's content: TLS 1.2's AES-GCM, with its explicit nonce.
inline constexpr std::size_t max_overhead = header_size + 8 + tag_size;
// RFC 8446 §5.2. An opener accepts nothing longer under either version.
inline constexpr std::size_t max_record = header_size + max_content + 256;

// The length of a whole record, from its first header_size bytes.
constexpr std::size_t record_size(ByteView header) {
  return header_size + (std::size_t{header[3]} << 8 | header[4]);
}

// How many records one key may seal. RFC 8446 §5.5 allows AES-GCM 2^24.5, which is a property of the cipher and so
// holds for TLS 1.2 too. ChaCha20-Poly1305 is bounded only by the sequence number, which must not wrap (§5.3).
constexpr std::uint64_t record_limit(Algorithm algorithm) {
  return algorithm == Algorithm::chacha20_poly1305 ? UINT64_MAX : 23'726'566;
}

class Sealer {
 public:
  // How many records are left when near_limit() turns true.
  static constexpr std::uint64_t reserve = 1 << 16;

  Sealer() = default;
  Sealer(Provider& provider, TrafficKeys keys) : protection_(provider, std::move(keys)) {}

  // False if it never had valid keys, was moved from, or its back end failed.
  explicit operator bool() const { return protection_.keyed(); }
  [[nodiscard]] Version version() const { return protection_.version(); }
  [[nodiscard]] Algorithm algorithm() const { return protection_.algorithm(); }

  // How much longer a record is than its content.
  [[nodiscard]] std::size_t overhead() const {
    return header_size + protection_.explicit_size() + (version() == Version::tls13 ? 1 : 0) + tag_size;
  }

  // Writes one record, whose content is all the `parts` in order, at the start of `out`, which must not overlap them.
  // Returns its length. Returns 0 if the content is over max_content, `out` is too short or no records are left.
  [[nodiscard]] std::size_t seal(ContentType type, std::span<const ByteView> parts, MutableBytes out);
  [[nodiscard]] std::size_t seal(ContentType type, ByteView content, MutableBytes out) {
    return seal(type, {&content, 1}, out);
  }

  [[nodiscard]] std::uint64_t records_left() const {
    const std::uint64_t limit = record_limit(algorithm());
    return protection_.keyed() ? limit - std::min(limit, protection_.sequence()) : 0;
  }
  // It is time to send a KeyUpdate, or under TLS 1.2 to close.
  [[nodiscard]] bool near_limit() const { return records_left() <= reserve; }

  // RFC 8446 §7.2: call it right after sealing a KeyUpdate. If it fails, as under TLS 1.2, no key is left.
  [[nodiscard]] bool update_key() { return protection_.update(); }

 private:
  Protection protection_;
};

// Why a record was refused. The values are those of the alert to send.
enum class Fault : std::uint8_t { none = 0, unexpected_message = 10, bad_record_mac = 20, record_overflow = 22 };

struct Opened {
  Fault fault = Fault::none;
  ContentType type = ContentType::application_data;  // change_cipher_spec only under TLS 1.2
  MutableBytes content;                              // may be empty only for application data

  explicit operator bool() const { return fault == Fault::none; }
};

class Opener {
 public:
  Opener() = default;
  Opener(Provider& provider, TrafficKeys keys) : protection_(provider, std::move(keys)) {}

  // False if it never had valid keys, was moved from, or has refused a record.
  explicit operator bool() const { return protection_.keyed(); }
  [[nodiscard]] Version version() const { return protection_.version(); }

  // Judges a record by its first header_size bytes, so that nobody need wait for the rest of a hopeless one.
  [[nodiscard]] Fault check_header(ByteView header) const;

  // Opens exactly one whole record. Every fault is fatal: the key is wiped, and so is whatever was decrypted.
  // In place:
  [[nodiscard]] Opened open(MutableBytes record);
  // Or to the start of `out`, which must not overlap it. record.size() - header_size - tag_size bytes are enough.
  [[nodiscard]] Opened open(ByteView record, MutableBytes out);

  // RFC 8446 §7.2: call it right after opening a KeyUpdate. If it fails, as under TLS 1.2, no key is left.
  [[nodiscard]] bool update_key() { return protection_.update(); }

 private:
  [[nodiscard]] std::size_t framing() const { return header_size + protection_.explicit_size() + tag_size; }
  [[nodiscard]] bool decrypt(ByteView record, MutableBytes plaintext);
  Opened refuse(Fault fault, MutableBytes plaintext = {});

  Protection protection_;
};

}  // namespace headway::cipher
