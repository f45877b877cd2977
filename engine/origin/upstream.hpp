// Requests to origin servers. One thread owns an Upstream and all its transfers, and no call but wait() blocks.
//
// Listeners and content sources are called only from within Upstream::step(). A listener may start, pause, resume or
// destroy any transfer, its own included, and having destroyed its own it may destroy itself. It must not call step()
// or wait(), destroy the Upstream, or throw. A content source does its own job and nothing else.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "engine/base/units.hpp"
#include "engine/cache/fields.hpp"
#include "engine/origin/ledger.hpp"
#include "engine/origin/upstream_settings.hpp"

namespace headway::origin {

// A request's content, as it arrives from the client.
class ContentSource {
 public:
  // The next bytes, valid until consume(). If there are none yet, the transfer waits for Transfer::offer_content().
  [[nodiscard]] virtual std::string_view content() const = 0;
  virtual void consume(std::size_t size) = 0;
  // All of it has come and has been consumed.
  [[nodiscard]] virtual bool content_ended() const = 0;

 protected:
  ~ContentSource() = default;
};

// Views in it need last only until start() returns. Nothing in it has a say in which host is contacted.
struct OriginRequest {
  std::string_view method;
  std::string_view target;  // the path and query, or "*"
  // Sent as they are: see fields_for_origin(). Without a Host, the origin's own name is sent.
  cache::Fields fields;
  ContentSource* content = nullptr;             // if there is any; it must outlive the transfer
  std::optional<std::uint64_t> content_length;  // content without one is sent in chunks
};

struct ResponseHead {
  std::uint16_t status = 0;
  std::string reason;
  std::string version = "1.1";  // or "1.0"
  cache::FieldList fields;      // well-formed, and all that came: see fields_for_client()
  bool has_body = false;        // false for HEAD, 1xx, 204 and 304; true even if the length is 0
  // The Content-Length. If there is a body, on_end() comes only after exactly so many bytes.
  std::optional<std::uint64_t> content_length;
};

enum class Failure : std::uint8_t {
  unreachable,      // no address, or no connection
  untrusted,        // TLS failed, or the certificate did
  connect_timeout,  // while resolving, connecting or shaking hands
  timeout,          // connected, but no progress
  cut,              // the connection ended before the response did
  malformed,        // not HTTP/1, ambiguous, or with too large a head
};

// RFC 9110 §15.6.3 and §15.6.5.
constexpr std::uint16_t status_for(Failure failure) {
  return failure == Failure::connect_timeout || failure == Failure::timeout ? 504 : 502;
}

// Hears any number of on_interim(), one on_head(), any number of on_body(), and on_end(). on_failure() may come in
// place of any of them. After on_end() or on_failure() neither it nor the content source is called again, even if
// content is left. Arguments last only for the call.
class TransferListener {
 public:
  // Never 101. A request with "Expect: 100-continue" gets a 100 made up for it if the origin is silent for a second.
  virtual void on_interim(const ResponseHead& head) = 0;
  virtual void on_head(const ResponseHead& head) = 0;
  // Never empty, and at most 64 KiB. All of it must be taken.
  virtual void on_body(ByteView bytes) = 0;
  virtual void on_end() = 0;
  // Every origin and every repetition that was allowed has been tried.
  virtual void on_failure(Failure failure) = 0;

 protected:
  ~TransferListener() = default;
};

// One request and its response. Destroying it cancels what is left, and nothing more is heard. It must not outlive its
// Upstream. Each call is cheap, may be repeated, and does nothing once the transfer is over.
class Transfer {
 public:
  virtual ~Transfer() = default;

  // No on_body() comes between these two, though other events may. The time between them is not held against the
  // origin.
  virtual void pause() = 0;
  virtual void resume() = 0;
  // The content source has more, or has ended.
  virtual void offer_content() = 0;
};

// The origins of one site.
enum class OriginsId : std::uint32_t {};

class Upstream {
 public:
  virtual ~Upstream() = default;

  virtual OriginsId add_origins(const UpstreamSettings& settings) = 0;
  // No more transfers start there. Those that have go on.
  virtual void remove_origins(OriginsId /*origins*/) {}
  // The listener must outlive the transfer. Even a request that cannot be sent fails only in a later step().
  [[nodiscard]] virtual std::unique_ptr<Transfer> start(OriginsId origins, const OriginRequest& request,
                                                        TransferListener& listener) = 0;

  // Does what can be done now. False if there was nothing.
  virtual bool step(Instant now) = 0;
  // Sleeps until step() has work, or for `longest`, which may be mere microseconds.
  virtual void wait(Duration longest) = 0;

  // This one is for any thread.
  [[nodiscard]] Ledger& ledger() { return ledger_; }

 private:
  Ledger ledger_;
};

// The real one, on libcurl. It may be made and given its origins on one thread, and then handed to another.
std::unique_ptr<Upstream> make_curl_upstream();

}  // namespace headway::origin
