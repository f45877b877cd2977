#include "engine/http/v2/stream.hpp"

#include <algorithm>
#include <utility>

namespace headway::http::v2 {
namespace {

// On one connection, only so many relayed responses may get far ahead of the client.
constexpr std::size_t favoured_streams = 8;

}  // namespace

Stream::Stream(Carrier& carrier, StreamNumber number, bool complete, access::Entry* entry)
    : carrier_(carrier),
      number_(number),
      complete_(complete),
      entry_(entry),
      progress_at_(session().now),
      head_(session().budget) {}

Stream::~Stream() {
  unlink();
  if (entry_ != nullptr) responder().recorder()->end(*entry_);
  if (at_hand_.pin != nullptr) at_hand_.pin->release();
}

// The request

void Stream::answer(const Request& request, PackedFields& head) {
  Context& context = session().context;
  const Requester requester{context.transport, session().id, carrier_.stream_count() > favoured_streams};
  const Decision decision = responder().decide(request, requester, session().now);
  if (decision.at_hand()) return send_own_head(decision.response);
  if (decision.course == Course::relay && !carrier_.may_relay()) {
    context.counters.add(Event::relays_refused);
    return reset(NGHTTP2_REFUSED_STREAM);
  }

  Delivery::Owner& owner = *this;
  delivery_.emplace(responder(), owner, requester, request, decision, session().now);
  if (delivery_->uploading()) upload_.emplace(session(), carrier_.inflow, number_, request.content_length);
  send_heads();
  if (!delivery_ || !delivery_->needs_request()) return;

  // A download seldom has to be resumed, so its head never keeps anything else out.
  if (delivery_->head_given()) {
    if (session().budget.ample()) head_.swap(head);
  } else if (session().budget.tight()) {
    responder().count(http::Event::no_buffer);
    give_up(Status::unavailable);
  } else {
    head_.swap(head);
  }
}

void Stream::refuse(const Request& request, Status status) {
  send_own_head({.status = status,
                 .with_body = request.method != Method::head,
                 .route = responder().sites().find_for_refusal(request.host)});
}

// It is asked for only to find a file or to resume a hit, and content has no part in either.
const Request* Stream::request() {
  if (head_.empty()) return nullptr;
  session().context.reader.read(head_, true);
  return &session().context.reader.request();
}

void Stream::on_content(std::string_view content) {
  if (!upload_ || !delivery_->uploading()) return drop_content(content.size());
  progress_at_ = session().now;
  received_ += content.size();
  if (received_ > responder().limits().body) {
    responder().count_refusal(Status::content_too_large);
    return give_up(Status::content_too_large);
  }
  if (upload_->add(content, *delivery_)) return upload_->pass_on(*delivery_, false);
  session().context.counters.add(Event::no_memory);
  give_up(Status::unavailable);
}

// Nobody wants it. RFC 9113 §8.1 lets a reset stop the client as soon as the response has gone, but some clients, such
// as curl 7.88, then lose the response. So they are first given a little room and time to end the request themselves.
void Stream::drop_content(std::size_t size) {
  dropped_ += size;
  if (dropped_ <= max_skipped_body) {
    session().check(nghttp2_session_consume_stream(session().get(), number_, size));
  } else if (state_ == State::answered) {
    reset(NGHTTP2_NO_ERROR);
  }
}

void Stream::on_request_end() {
  complete_ = true;
  if (upload_ && delivery_->uploading()) upload_->pass_on(*delivery_, true);
}

void Stream::on_input_end() {
  if (!complete_ && upload_ && !delivery_->head_given()) give_up(Status::bad_request);
}

// The response

void Stream::on_ready(Instant now) {
  session().now = progress_at_ = now;
  if (upload_ && delivery_->uploading()) upload_->pass_on(*delivery_, complete_);
  if (state_ == State::before_head) {
    send_heads();
    if (!delivery_ || !delivery_->needs_request()) head_.clear();
  } else if (!end_despite_windows() && state_ == State::deferred) {
    state_ = State::sending;
    session().check(nghttp2_session_resume_data(session().get(), number_));
  }
  carrier_.flush();
}

// The body may have used up a window exactly, and the client need not open it for an end that takes no room.
bool Stream::end_despite_windows() {
  if (!mid_response() || delivery_->needs_room()) return false;
  const bool open = nghttp2_session_get_stream_remote_window_size(session().get(), number_) > 0 &&
                    nghttp2_session_get_remote_window_size(session().get()) > 0;
  const Part::Kind next = open ? Part::Kind::none : delivery_->peek().kind;
  if (next == Part::Kind::cut) {
    give_up(Status::bad_gateway);
  } else if (next == Part::Kind::end) {
    state_ = State::over;
    session().check(nghttp2_submit_trailer(session().get(), number_, nullptr, 0));
  }
  return state_ == State::over;
}

void Stream::send_heads() {
  while (state_ == State::before_head) {
    const Part part = delivery_->peek();
    if (part.kind == Part::Kind::none) return;
    if (part.kind == Part::Kind::own_head) {
      send_own_head(*part.response);
    } else if (part.kind == Part::Kind::relayed_head || part.kind == Part::Kind::interim) {
      send_relayed_head(part);
    } else {
      return reset(NGHTTP2_INTERNAL_ERROR);
    }
    if (delivery_) delivery_->advance(part);
  }
}

void Stream::send_own_head(const Response& response) {
  const HeadWriter::Head head = session().context.writer.write(response, responder().date());
  const bool in_chunks = response.chunks.has_value();
  if (!head.body.bytes.empty()) at_hand_ = head.body;
  if (at_hand_.pin != nullptr) at_hand_.pin->hold();
  if (!head.fields.empty())
    responder().count(response.object != nullptr ? class_of(response) : class_of(response.status));
  if (entry_ != nullptr && !head.fields.empty()) access::Recorder::on_head(*entry_, response);
  submit(head.fields, in_chunks || !at_hand_.bytes.empty());
  if (!in_chunks) let_go();
}

void Stream::send_relayed_head(const Part& part) {
  const bool interim = part.kind == Part::Kind::interim;
  const auto fields =
      session()
          .context.writer.write_relayed(*part.piece, interim ? "" : as_text(delivery_->added_fields().bytes))
          .fields;
  if (interim && !fields.empty()) {
    return session().check(nghttp2_submit_headers(session().get(), NGHTTP2_FLAG_NONE, number_, nullptr, fields.data(),
                                                  fields.size(), nullptr));
  }
  if (!fields.empty()) responder().count(class_of(part.piece->status));
  if (entry_ != nullptr && !fields.empty()) access::Recorder::on_head(*entry_, *part.piece);
  submit(fields, !delivery_->is_last(part));
}

void Stream::submit(std::span<const nghttp2_nv> fields, bool with_body) {
  if (fields.empty()) {
    responder().count(http::Event::no_buffer);
    return reset(NGHTTP2_INTERNAL_ERROR);
  }
  const nghttp2_data_provider body{.source = {.ptr = this},
                                   .read_callback = [](nghttp2_session*, StreamNumber, std::uint8_t*, std::size_t most,
                                                       std::uint32_t* flags, nghttp2_data_source* source, void*) {
                                     return static_cast<Stream*>(source->ptr)->offer_data(most, *flags);
                                   }};
  state_ = with_body ? State::sending : State::over;
  session().check(
      nghttp2_submit_response(session().get(), number_, fields.data(), fields.size(), with_body ? &body : nullptr));
}

ssize_t Stream::offer_data(std::size_t most, std::uint32_t& flags) {
  if (!session().context.output.has_room() || session().failure()) return NGHTTP2_ERR_PAUSE;
  offered_ = delivery_ ? delivery_->peek() : Part{.kind = Part::Kind::body, .slice = at_hand_};
  switch (offered_.kind) {
    case Part::Kind::body:
      break;
    case Part::Kind::end:
      flags = NGHTTP2_DATA_FLAG_EOF;
      return 0;
    case Part::Kind::none:
      state_ = State::deferred;
      progress_at_ = session().now;
      return NGHTTP2_ERR_DEFERRED;
    default:
      responder().count(http::Event::bodies_cut_short);
      state_ = State::over;
      return NGHTTP2_ERR_TEMPORAL_CALLBACK_FAILURE;  // which resets it with INTERNAL_ERROR
  }

  const bool held_back = most < offered_.slice.bytes.size();
  const std::size_t size = held_back ? most : offered_.slice.bytes.size();
  flags = NGHTTP2_DATA_FLAG_NO_COPY;
  if (!held_back && (!delivery_ || delivery_->is_last(offered_))) flags |= NGHTTP2_DATA_FLAG_EOF;
  carrier_.guard.note_data_sent(size, held_back);
  return static_cast<ssize_t>(size);
}

void Stream::send_data(ByteView header, std::size_t size) {
  FrameOutput& output = session().context.output;
  output.add_copy(header);
  output.add_body({.bytes = offered_.slice.bytes.first(size), .pin = offered_.slice.pin});
  if (entry_ != nullptr) responder().recorder()->on_body(*entry_, size, output.written());
  // A window that opens by a few bytes at a time is as good as shut.
  const auto note = [&](std::size_t& sent, Instant& since) {
    sent += size;
    if (sent < responder().limits().least_progress.count()) return;
    sent = 0;
    since = session().now;
  };
  note(sent_since_progress_, progress_at_);
  note(carrier_.data_sent_since, carrier_.data_sent_at);
  if (delivery_) {
    delivery_->advance(offered_, size);
  } else {
    at_hand_.bytes = at_hand_.bytes.subspan(size);
  }
}

void Stream::on_response_end(std::size_t unwritten) {
  if (entry_ != nullptr) {
    responder().recorder()->finish(*std::exchange(entry_, nullptr), session().context.output.written() + unwritten);
  }
  if (complete_) return;
  state_ = State::answered;
  progress_at_ = session().now;
  const std::int32_t unread = nghttp2_session_get_stream_effective_recv_data_length(session().get(), number_);
  let_go();
  if (dropped_ > max_skipped_body) return reset(NGHTTP2_NO_ERROR);
  session().check(nghttp2_submit_window_update(session().get(), NGHTTP2_FLAG_NONE, number_, unread));
  carrier_.wake_by(progress_at_ + session().context.limits.grace_time);
}

// Deadlines and failures

// A stream that waits its turn, or for room in the transport, is not at fault.
Instant Stream::stalled_since() const {
  if (nghttp2_session_get_stream_remote_window_size(session().get(), number_) <= 0) return progress_at_;
  if (nghttp2_session_get_remote_window_size(session().get()) > 0) return never;
  return std::max(progress_at_, carrier_.data_sent_at);
}

// Other uploads have used up the connection's window.
bool Stream::shut_out() const {
  return delivery_->awaited() == Awaited::content && nghttp2_session_get_local_window_size(session().get()) == 0;
}

// It waits its turn on a connection that is being read.
bool Stream::vouch(Instant now) {
  const bool open = nghttp2_session_get_stream_remote_window_size(session().get(), number_) > 0;
  return shut_out() || (state_ == State::sending && open && now < carrier_.data_sent_at + proxy::look_interval);
}

Instant Stream::review() {
  const Limits& limits = session().context.limits;
  const Instant now = session().now;
  const Instant later = now + limits.stall_time;
  if (state_ == State::answered && now < progress_at_ + limits.grace_time) return progress_at_ + limits.grace_time;
  if (state_ == State::answered) reset(NGHTTP2_NO_ERROR);
  if (state_ == State::over) return later;

  if (state_ == State::sending) {
    const Instant since = stalled_since();
    if (since == never) return later;
    if (now < since + limits.stall_time) return since + limits.stall_time;
    session().context.counters.add(Event::streams_stalled);
    reset(NGHTTP2_CANCEL);
    return later;
  }

  const Awaited awaited = delivery_->awaited();
  if (awaited == Awaited::service || shut_out()) return later;
  const Instant due =
      awaited == Awaited::file ? delivery_->arrived() + limits.file_time : progress_at_ + limits.stall_time;
  if (now < due) return due;
  if (awaited == Awaited::content) responder().count(http::Event::request_timeouts);
  give_up(awaited == Awaited::content ? Status::request_timeout : Status::unavailable);
  return later;
}

// Answers with `status`, unless it is too late for one.
void Stream::give_up(Status status) {
  progress_at_ = session().now;
  if (state_ == State::before_head) return send_own_head(delivery_->page(status));
  responder().count(http::Event::bodies_cut_short);
  reset(NGHTTP2_INTERNAL_ERROR);
}

void Stream::reset(nghttp2_error_code code) {
  if (entry_ != nullptr && entry_->status == access::no_status) entry_->status = status_for_reset(code);
  state_ = State::over;
  let_go();
  session().reset(number_, code);
}

void Stream::let_go() {
  upload_.reset();
  delivery_.reset();
}

}  // namespace headway::http::v2
