#include "engine/http/delivery.hpp"

#include <algorithm>
#include <utility>

namespace headway::http {
namespace {

using proxy::PieceKind;

// In one loop: enough for every ticket that was out when it began, since what they loaded is kept only that long.
constexpr std::size_t max_answers = 2 * origin::tickets_per_worker;
constexpr std::size_t max_looks = 16;

constexpr std::uint16_t continue_code = 100;
constexpr std::uint16_t switching_protocols_code = 101;

// RFC 9110 §7.8: no origin is offered an upgrade, so one that switches protocols is at fault.
bool is_failure(const proxy::Piece& piece) {
  return piece.kind == PieceKind::failure || piece.status == switching_protocols_code;
}

}  // namespace

void Delivery::take_file_answers(origin::FileClient& files, Instant now) {
  for (std::size_t left = max_answers; left > 0; --left) {
    const auto answer = files.next_answer();
    if (!answer) return;
    static_cast<Delivery&>(*answer->waiter).on_file_answer(answer->outcome, now);
  }
}

void Delivery::take_proxy_news(proxy::Client& proxy, Instant now) {
  proxy.exchange_news();
  while (Relay* relay = proxy.next_ready()) static_cast<Delivery&>(*relay).owner_.on_ready(now);
  for (std::size_t left = max_looks; left > 0; --left) {
    Relay* relay = proxy.next_laggard(now);
    if (relay == nullptr) return;
    static_cast<Delivery&>(*relay).look(now);
  }
}

// Any byte renews a deadline, so without this a few thousand trickling clients could shut out every miss. The client
// must be to blame at two looks in a row, since the time before the first may have been the origin's.
void Delivery::look(Instant now) {
  const bool owes_content = awaited() == Awaited::content;
  if (!owes_content && front() == nullptr) return;  // it waits for the origin's 100
  const bool vouched_for = owner_.vouch(now);
  const std::uint64_t total = moved() + taken_of_piece_;
  const bool slow = total - std::exchange(moved_at_look_, total) < least_movement.count();
  const bool again = now < std::exchange(blamed_until_, now + 2 * proxy::look_interval);
  if (!again || !slow || vouched_for) return;

  responder_.count(Event::relays_evicted);
  if (head_given_) {
    finish(State::cut);
  } else {
    fail(owes_content ? Status::request_timeout : Status::unavailable);
  }
  owner_.on_ready(now);
}

Delivery::Delivery(Responder& responder, Owner& owner, Requester requester, const Request& request,
                   const Decision& decision, Instant now)
    : responder_(responder), owner_(owner), requester_(requester), arrived_(now), route_hold_(decision.response.route) {
  follow(decision, request, now);
  if (state_ == State::awaiting_file) responder_.count(Event::waits);
}

void Delivery::follow(const Decision& decision, const Request& request, Instant now) {
  response_ = decision.response;
  body_.reset();
  if (decision.course == Course::respond) {
    begin_response(decision.response);
  } else if (decision.course == Course::load_file) {
    responder_.fetch(*this, now);
  } else if (responder_.order(request, *response_.route, requester_, {}, *this)) {
    state_ = State::relay;
    uploading_ = request.has_content;
    content_held_back_ = request.expects_continue && request.version != "1.0";  // RFC 9110 §10.1.1
  } else {
    fail(Status::unavailable);
  }
}

// A file's head waits for its first chunk. They then share a segment, and until then a failure can still get its
// status.
void Delivery::begin_response(const Response& response) {
  hit_ = response.hit.has_value();
  if (response.chunks) body_.emplace(*response.object, *response.chunks, response.range, responder_.store());
  if (body_ && !hit_ && !body_->peek()) {
    body_->fetch(responder_.files(), *this);
  } else {
    state_ = State::own_head;
  }
}

void Delivery::fail(Status status) {
  hang_up();
  body_.reset();
  uploading_ = false;
  response_ = page(status);
  state_ = State::own_head;
}

void Delivery::on_file_answer(origin::Outcome outcome, Instant now) {
  if (state_ == State::awaiting_file && outcome == origin::Outcome::failed) {
    fail(Status::internal_error);
  } else if (state_ == State::awaiting_file) {
    const Request& request = *owner_.request();
    follow(responder_.decide(request, response_.route, requester_, arrived_), request, now);
    if (state_ == State::awaiting_file) return;
  } else if (outcome == origin::Outcome::busy) {
    body_->fetch(responder_.files(), *this);  // no progress, so the owner's deadline stands
    return;
  } else {
    state_ = outcome == origin::Outcome::stored ? State::chunks : State::cut;  // no other bytes may fill the length
  }
  owner_.on_ready(now);
}

bool Delivery::needs_room() const {
  if (state_ != State::relay) return state_ == State::chunks;
  const proxy::Piece* piece = front();
  return piece != nullptr && piece->kind != PieceKind::end && !is_failure(*piece);
}

Awaited Delivery::awaited() const {
  if (state_ != State::relay) return head_given_ ? Awaited::chunk : Awaited::file;
  return uploading_ && !content_held_back_ && upload_room() > 0 ? Awaited::content : Awaited::service;
}

Part Delivery::peek() {
  switch (state_) {
    case State::own_head:
      return {.kind = Part::Kind::own_head, .response = &response_};
    case State::chunks:
      return peek_chunk();
    case State::relay:
      return body_ ? peek_resumed() : peek_piece();
    case State::ended:
    case State::cut:
      return finish(state_);
    default:
      return {};
  }
}

Part Delivery::peek_chunk() {
  if (const std::optional<Slice> slice = body_->peek()) return {.kind = Part::Kind::body, .slice = *slice};
  if (!hit_) {
    responder_.count(Event::chunk_waits);
    body_->fetch(responder_.files(), *this);
    state_ = State::awaiting_chunk;
    return {};
  }
  const proxy::Terms rest{.purpose = proxy::Purpose::resume,
                          .object = &body_->object(),
                          .first = body_->left().first,
                          .end = body_->left().end};
  const Request* request = owner_.request();
  if (request == nullptr || !responder_.order(*request, *response_.route, requester_, rest, *this))
    return finish(State::cut);
  state_ = State::relay;
  return {};
}

Part Delivery::peek_piece() {
  proxy::Piece* piece = front();
  if (piece == nullptr) return {};
  if (is_failure(*piece)) {
    if (head_given_) return finish(State::cut);
    fail(Status::bad_gateway);
    return {.kind = Part::Kind::own_head, .response = &response_};
  }
  if (piece->kind == PieceKind::end) return finish(State::ended);
  if (piece->kind == PieceKind::body) {
    return {.kind = Part::Kind::body, .slice = {piece->bytes.subspan(taken_of_piece_), piece}, .piece = piece};
  }
  return {.kind = piece->kind == PieceKind::head ? Part::Kind::relayed_head : Part::Kind::interim, .piece = piece};
}

// The client has been told the length, so no more than that goes, and less is a cut.
Part Delivery::peek_resumed() {
  Part part = peek_piece();
  if (part.kind != Part::Kind::body) return part.kind == Part::Kind::none ? part : finish(State::cut);
  part.slice.bytes = part.slice.bytes.first(std::min(part.slice.bytes.size(), body_->left().size()));
  return part;
}

Part Delivery::finish(State ending) {
  hang_up();
  uploading_ = false;
  state_ = ending;
  return {.kind = ending == State::ended ? Part::Kind::end : Part::Kind::cut};
}

bool Delivery::is_last(const Part& part) const {
  if (body_) return part.slice.bytes.size() == body_->left().size();
  return part.piece == nullptr || (part.piece->next != nullptr && part.piece->next->kind == PieceKind::end);
}

void Delivery::advance(const Part& part, std::size_t size) {
  if (part.kind == Part::Kind::own_head) {
    head_given_ = true;
    state_ = body_ ? State::chunks : State::ended;
  } else if (part.kind != Part::Kind::body) {
    head_given_ = part.kind == Part::Kind::relayed_head;
    if (head_given_ || part.piece->status == continue_code) content_held_back_ = false;
    pop();
  } else if (state_ == State::chunks) {
    if (body_->advance(size) && !hit_) body_->read_ahead(responder_.files());
  } else {
    if (body_) body_->skip(size);
    taken_of_piece_ = (taken_of_piece_ + size) % part.piece->bytes.size();
    if (size > 0 && taken_of_piece_ == 0) pop();
  }
  if (body_ && body_->done()) state_ = State::ended;
}

std::size_t Delivery::upload(std::string_view content) {
  content_held_back_ = false;
  const std::size_t size = Relay::upload(content);
  uploaded_ += size;
  return size;
}

void Delivery::end_upload() {
  Relay::end_upload();
  uploading_ = false;
}

}  // namespace headway::http
