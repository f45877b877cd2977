// One response in progress, whichever version of HTTP carries it: a wait for a file, a body in chunks, or what the
// proxy service relays. A response that is at hand whole needs none. One worker owns it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "engine/base/slice.hpp"
#include "engine/http/body_stream.hpp"
#include "engine/http/responder.hpp"
#include "engine/origin/file_client.hpp"
#include "engine/proxy/client.hpp"

namespace headway::http {

// A response is any number of `interim`, one head of either kind, any number of `body`, and `end` or `cut`.
struct Part {
  enum class Kind : std::uint8_t {
    none,          // not yet: the owner will be told
    interim,       // `piece` has it
    own_head,      // `response` has it, with its body unless that is kept in chunks
    relayed_head,  // `piece` has it
    body,          // `slice` has it, and lies in `piece` if it is relayed
    end,
    cut,  // the rest cannot be had, and the client must be able to tell
  };

  Kind kind = Kind::none;
  Slice slice;
  proxy::Piece* piece = nullptr;
  const Response* response = nullptr;
};

// Who is to move next, and so whose time runs.
enum class Awaited : std::uint8_t {
  file,     // the file service, with nothing of the response given yet
  chunk,    // the file service, or the client's reading
  content,  // the client, which owes more of its request
  service,  // the proxy service, which times the origins itself
};

// While lines are scarce, a client keeps its own by moving this much from one look to the next.
inline constexpr Bytes least_movement{4096};

// Destroying it abandons the response, and an origin never takes an unfinished upload for a whole one.
class Delivery : origin::Waiter, proxy::Relay {
 public:
  class Owner {
   public:
    // The request again, valid until the worker's next. Asked for only while needs_request(). An owner that is
    // short of memory may let it go once the head is given, and say null: a missing chunk is then a cut.
    virtual const Request* request() = 0;
    // peek() may have more to give, or there is more room to upload. The owner may destroy the delivery.
    virtual void on_ready(Instant now) = 0;
    // Asked at each look: whether the client is doing its part in a way that the delivery cannot see.
    virtual bool vouch(Instant now) = 0;

   protected:
    ~Owner() = default;
  };

  // Once a loop, busy or not, and first before any input: the store frees nothing while a worker fails to call it.
  // All workers must read `now` from the same clock.
  static void poll(Responder& responder, Instant now, cache::WallTime date) {
    responder.begin_loop(date);
    if (responder.files().expecting()) take_file_answers(responder.files(), now);
    if (responder.proxy().active()) take_proxy_news(responder.proxy(), now);
  }

  // `decision` is the responder's last, made of `request`. Call peek() before returning to the loop.
  Delivery(Responder& responder, Owner& owner, Requester requester, const Request& request, const Decision& decision,
           Instant now);

  // False if the next part is to be taken at once, however full the way to the client is. An own head does not keep,
  // and an ending takes no room. Peeking only when there is room bounds what a slow reader holds.
  [[nodiscard]] bool needs_room() const;
  // Valid until the worker next turns to another response.
  [[nodiscard]] Part peek();
  // Whether the end is known to follow the head or the slice that peek() has just given.
  [[nodiscard]] bool is_last(const Part& part) const;
  // Moves past the head, or the whole slice, that peek() has just given.
  void advance(const Part& part) { advance(part, part.slice.bytes.size()); }
  // Or past only the start of a body's slice.
  void advance(const Part& part, std::size_t size);

  // Whether the request's content is wanted, and has not all been given.
  [[nodiscard]] bool uploading() const { return uploading_; }
  // These three need uploading(). upload() takes as much as there is room for.
  using Relay::upload_room;
  std::size_t upload(std::string_view content);
  void end_upload();
  [[nodiscard]] std::uint64_t uploaded() const { return uploaded_; }

  // What it holds of the worker's lines to the proxy service.
  using Relay::has_wide_buffer;
  using Relay::on_line;

  [[nodiscard]] bool needs_request() const {
    return state_ == State::awaiting_file || (hit_ && state_ != State::relay);
  }
  [[nodiscard]] bool head_given() const { return head_given_; }
  [[nodiscard]] Awaited awaited() const;
  [[nodiscard]] Instant arrived() const { return arrived_; }
  [[nodiscard]] Slice added_fields() const { return added_fields_of(response_.route); }
  // The edge's own answer to this request, in place of what has not been given.
  [[nodiscard]] Response page(Status status) const { return response_.replaced_by(status); }

 private:
  enum class State : std::uint8_t { awaiting_file, own_head, chunks, awaiting_chunk, relay, ended, cut };

  static void take_file_answers(origin::FileClient& files, Instant now);
  static void take_proxy_news(proxy::Client& proxy, Instant now);

  void follow(const Decision& decision, const Request& request, Instant now);
  void begin_response(const Response& response);
  void fail(Status status);
  void look(Instant now);
  void on_file_answer(origin::Outcome outcome, Instant now);
  Part peek_chunk();
  Part peek_piece();
  Part peek_resumed();
  Part finish(State ending);

  Responder& responder_;
  Owner& owner_;
  Requester requester_;
  Instant arrived_;
  RouteHold route_hold_;  // it stays with its site, whatever is reloaded
  Response response_;
  std::optional<BodyStream> body_;  // while relaying, what is left of a resumed body
  std::size_t taken_of_piece_ = 0;
  std::uint64_t uploaded_ = 0;
  std::uint64_t moved_at_look_ = 0;
  Instant blamed_until_ = Instant::min();
  State state_ = State::awaiting_file;
  bool hit_ = false;  // it began with a stored response
  bool head_given_ = false;
  bool uploading_ = false;
  bool content_held_back_ = false;  // by a client that expects a 100
};

}  // namespace headway::http
