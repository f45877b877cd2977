// One try of one request at one origin: a libcurl handle with every habit that a proxy must not have turned off.
// Only the thread that runs its CurlLoop touches it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "engine/origin/upstream.hpp"

struct curl_slist;  // NOLINT(readability-identifier-naming): libcurl's name

namespace headway::origin {

class CurlLoop;

// A request in the form that libcurl takes.
class CurlRequest {
 public:
  explicit CurlRequest(const OriginRequest& request);

  // False if it has anything that could be read as another request, or as a request to a proxy.
  [[nodiscard]] bool sound() const { return sound_; }
  [[nodiscard]] std::string_view method() const { return method_; }

 private:
  friend class CurlCall;

  void add_line(const std::string& line);

  std::string method_;
  std::string target_;
  std::unique_ptr<curl_slist, void (*)(curl_slist*)> lines_;
  bool has_content_;
  std::optional<std::uint64_t> content_length_;
  bool taints_connection_;
  bool sound_;
};

class CurlCall {
 public:
  enum class Taken : std::uint8_t { all, later, never };

  struct Supply {
    std::size_t size = 0;
    bool ended = false;  // with neither bytes nor an end, sending is paused
  };

  // These come from inside libcurl, so they must not change the call or its loop. False and `never` break it off.
  class Owner {
   public:
    // The request is about to be written.
    virtual bool on_connected(bool reused) = 0;
    virtual bool on_head_line(std::string_view line) = 0;
    // Still framed. `later` pauses receiving, and the same bytes come again.
    virtual Taken on_body_bytes(std::string_view bytes) = 0;
    virtual Supply on_content_wanted(std::span<char> room) = 0;
    // reading() has become false.
    virtual void on_reading_stopped() = 0;
    // With no failure, libcurl saw nothing wrong, which does not make the response whole.
    virtual void on_done(std::optional<Failure> failure) = 0;

   protected:
    ~Owner() = default;
  };

  struct Route {
    const UpstreamSettings& settings;
    std::size_t origin = 0;
    bool new_connection = false;
  };

  // The arguments must outlive it. Destroying it before it is done closes its connection.
  CurlCall(CurlLoop& loop, const CurlRequest& request, const Route& route, Owner& owner);
  CurlCall(const CurlCall&) = delete;
  CurlCall& operator=(const CurlCall&) = delete;
  ~CurlCall();

  // It may call the owner.
  void set_paused(bool receiving, bool sending);
  // False while receiving is paused, and once libcurl expects no more from the origin.
  [[nodiscard]] bool reading() const { return read_socket_ >= 0; }

  // RFC 9112 §9.8: over TLS, only a closure alert shows that it was the origin that closed. The owner may ask for the
  // watch from a callback, and only on a connection that is to end with this response.
  void watch_for_closure();
  [[nodiscard]] bool closed_in_order() const { return !awaits_alert_; }

  // For the loop.
  static CurlCall* of(void* handle);
  void note_interest(int socket, bool reads);
  void note_result(int code);

 private:
  void set_route(const Route& route);
  void set_request(const CurlRequest& request);
  void set_callbacks();

  Owner& owner_;
  void* handle_;
  void* multi_;
  int read_socket_ = -1;
  bool awaits_alert_ = false;
};

}  // namespace headway::origin
