// What a client's records mean once the handshake is over, apart from their data: alerts, KeyUpdate and renegotiation.
// One worker owns it.
#pragma once

#include <array>
#include <cstdint>

#include "drivers/cipher/record.hpp"
#include "engine/tls/limits.hpp"

namespace headway::tls {

// RFC 8446 §6 and RFC 5246 §7.2: those that the record layer sends or tells apart.
enum class Alert : std::uint8_t {
  close_notify = 0,
  unexpected_message = 10,
  bad_record_mac = 20,
  record_overflow = 22,
  illegal_parameter = 47,
  decode_error = 50,
  protocol_version = 70,
  internal_error = 80,
  user_canceled = 90,
  no_renegotiation = 100,
};

enum class AlertLevel : std::uint8_t { warning = 1, fatal = 2 };

constexpr std::array<std::uint8_t, 2> message_of(Alert alert) {
  const bool warning = alert == Alert::close_notify || alert == Alert::no_renegotiation;
  return {static_cast<std::uint8_t>(warning ? AlertLevel::warning : AlertLevel::fatal),
          static_cast<std::uint8_t>(alert)};
}

// RFC 8446 §4.6.3, with update_not_requested.
inline constexpr std::array<std::uint8_t, 5> key_update_message{24, 0, 0, 1, 0};

struct Signal {
  enum class Kind : std::uint8_t {
    none,
    data,
    closure,
    peer_error,
    key_update,
    key_update_request,  // a key update that asks for one of ours
    renegotiation,
    flood,
    violation,
  };

  Kind kind = Kind::none;
  Alert alert = Alert::unexpected_message;  // the answer to a flood or a violation
};

class SignalReader {
 public:
  // Takes every record, in order.
  [[nodiscard]] Signal read(cipher::Version version, cipher::ContentType type, ByteView content, const Limits& limits,
                            Instant now);

 private:
  [[nodiscard]] Signal read_tls13(cipher::ContentType type, ByteView content);
  [[nodiscard]] Signal read_key_update(ByteView fragment);
  [[nodiscard]] Signal read_tls12(cipher::ContentType type, ByteView content);
  [[nodiscard]] Signal read_tls12_alerts(ByteView fragment);
  [[nodiscard]] Signal read_client_hello(ByteView fragment);
  [[nodiscard]] bool admit_key_update(const Limits& limits, Instant now);

  Instant updates_paid_until_;
  std::uint32_t message_read_ = 0;  // of a handshake message, which may come in fragments
  std::uint32_t hello_length_ = 0;
  std::uint8_t alert_level_ = 0;  // of a TLS 1.2 alert whose second byte is to come
  std::uint8_t idle_records_ = 0;
};

}  // namespace headway::tls
