// The server's side of a TLS handshake, with no I/O: records in, records out, and at the end the keys.
// Each worker has one Handshaker, which must outlive the handshakes that it begins.
#pragma once

#include <memory>
#include <utility>

#include "drivers/cipher/record.hpp"
#include "engine/tls/wall_time.hpp"

namespace headway::tls {

class Credentials;
class Conversation;
class Switchboard;
struct Papers;

// What ALPN chose. A client that offers nothing gets http1.
enum class Protocol : std::uint8_t { http1, http2 };

// What a finished handshake leaves to the record layer.
struct Agreement {
  cipher::ConnectionKeys keys;  // each with the sequence number of its next record
  Protocol protocol = Protocol::http1;
  std::uint16_t max_content = cipher::max_content;  // of a record in either direction: RFC 6066 §4
  bool resumed = false;
};

enum class Failure : std::uint8_t {
  none,
  malformed,          // not TLS, or against its rules
  old_version,        // the client has neither 1.3 nor 1.2
  nothing_in_common,  // no cipher suite, group or signature algorithm
  unknown_name,       // no certificate for the name
  no_protocol,        // ALPN offered none of ours
  client_alert,       // the client gave up, most often because it distrusts the certificate
  too_long,           // HandshakeLimits::max_input
  internal,           // no memory, or a fault in OpenSSL
};

struct HandshakeLimits {
  std::size_t max_input = 64 << 10;  // bytes from one client, with any early data that is skipped
};

// The most that one step writes. A certificate chain that would not fit is refused when it is loaded.
inline constexpr std::size_t max_flight = 32 << 10;

struct Step {
  enum class Status : std::uint8_t { more, done, failed };

  Status status = Status::more;
  Failure failure = Failure::none;
  // Whole records to send, whatever the status: after a failure, any alert. Valid until the worker's next step.
  ByteView output;
};

// It is as small as a pointer. Once a step is done or failed it is empty, and holds no memory and no secret.
class Handshake {
 public:
  Handshake() = default;

  explicit operator bool() const { return conversation_ != nullptr; }

  // Takes exactly one whole record, with its header, and keeps no reference to it. Fills in `agreement` when done;
  // the records that follow are then the opener's, and `output` must be sent before any of the sealer's.
  [[nodiscard]] Step receive(ByteView record, WallTime now, Agreement& agreement);

 private:
  friend class Handshaker;

  struct Discard {
    void operator()(Conversation* conversation) const;
  };

  explicit Handshake(Conversation* conversation) : conversation_(conversation) {}

  std::unique_ptr<Conversation, Discard> conversation_;
};

class Handshaker {
 public:
  // Throws std::runtime_error if OpenSSL lacks something. It may be made on one thread and then used on another.
  Handshaker(std::shared_ptr<const Credentials> credentials, cipher::Provider& provider, HandshakeLimits limits = {});
  Handshaker(const Handshaker&) = delete;
  Handshaker& operator=(const Handshaker&) = delete;
  ~Handshaker();

  // Empty if there is no memory. One takes some tens of KiB from malloc, so begin it when its first record is whole.
  [[nodiscard]] Handshake begin();

  // For any thread, so that the worker is spared the work. The result must not outlive the handshaker.
  [[nodiscard]] std::shared_ptr<Papers> prepare(std::shared_ptr<const Credentials> credentials, WallTime now) const;
  // Every step from now on uses `papers`, which is left with the old ones. No handshake needs those, so any thread may
  // destroy them at once: libssl has its own references to a certificate that it has been given.
  void exchange(std::shared_ptr<Papers>& papers);

 private:
  std::unique_ptr<Switchboard> switchboard_;
};

}  // namespace headway::tls
