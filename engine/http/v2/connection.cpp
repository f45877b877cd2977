// A connection's life: its output, its deadlines and the ways in which it ends.
#include "engine/http/v2/connection.hpp"

#include <algorithm>
#include <array>
#include <limits>

namespace headway::http::v2 {
namespace {

// How much of a pool one connection may hold. As it runs out, a connection gets no more than it would with HTTP/1.1.
constexpr std::size_t share_of(PoolUse pool) {
  if (pool.used < pool.capacity / 2) return SIZE_MAX;
  return pool.used < pool.capacity / 4 * 3 ? 4 : 1;
}

bool is_of_response(ByteView frame) {
  return frame.size() >= frame_header_size && (frame[3] == NGHTTP2_HEADERS || frame[3] == NGHTTP2_DATA);
}

// nghttp2 sends no DATA while a window is shut, though RFC 9113 §6.9.1 exempts an empty frame that ends its stream. So
// a stream asks for empty trailers instead, and the frame changes its type here.
void add_frame(FrameOutput& output, ByteView frame) {
  if (is_of_response(frame)) output.note_response();
  if (frame.size() != frame_header_size || frame[3] != NGHTTP2_HEADERS) return output.add_copy(frame);
  const std::array<std::uint8_t, 5> empty_data{0, 0, 0, NGHTTP2_DATA, NGHTTP2_FLAG_END_STREAM};
  output.add_copy(empty_data);
  output.add_copy(frame.subspan(empty_data.size()));
}

}  // namespace

void Connection::on_open(const Blueprint& blueprint, bool has_room, Instant now) {
  session.now = idle_since_ = read_at_ = now;
  context().counters.add(Event::connections);
  if (!has_room) {
    context().counters.add(Event::no_memory);
    session.check(NGHTTP2_ERR_NOMEM);
  } else {
    session.open(blueprint, this);
  }
  wake_by(now + limits().head_time);
  flush();
}

void Connection::on_room(Instant now) {
  session.now = now;
  if (session.get() != nullptr) flush();
}

// Sharing

bool Connection::may_relay() const {
  const proxy::Client& proxy = context().responder.proxy();
  const std::size_t most_lines = share_of(proxy.line_use());
  const std::size_t most_wide = share_of(proxy.wide_buffer_use());
  if (stream_count_ <= std::min(most_lines, most_wide)) return true;

  std::size_t lines = 0;
  std::size_t wide = 0;
  for (const Stream* stream = streams_.first(); stream != nullptr; stream = streams_.after(*stream)) {
    if (!stream->delivery()) continue;
    if (stream->delivery()->on_line()) ++lines;
    if (stream->delivery()->has_wide_buffer()) ++wide;
  }
  return lines < most_lines && wide < most_wide;
}

Instant Connection::idle_since() const {
  return stream_count_ == 0 && transport().queued(session.id) == Bytes{} ? idle_since_ : never;
}

void Connection::evict(Instant now) {
  session.now = now;
  context().counters.add(Event::idle_evictions);
  owes_nothing_ = true;
  session.fail({NGHTTP2_NO_ERROR});
  flush();
}

// Output

void Connection::flush(bool regardless) {
  FrameOutput& output = context().output;
  output.begin(session.id);
  if (!session.failure()) write_frames(regardless);

  bool finished = said_goodbye_;
  if (!session.failure() && !finished) {
    if (nghttp2_session_want_write(session.get()) != 0) {
      if (nghttp2_session_get_outbound_queue_size(session.get()) > limits().unsent_frames) {
        session.fail(calm(Event::unsent_frame_floods));
      }
    } else if (stream_count_ == 0 && (input_ended_ || nghttp2_session_want_read(session.get()) == 0)) {
      session.fail({NGHTTP2_NO_ERROR});
      finished = parting_ == Parting::last_stream_named;
    }
  }
  if (session.failure() && !finished) {
    if (session.failure()->flood) context().counters.add(*session.failure()->flood);
    write_goaway(session.failure()->code);
    finished = true;
  }

  if (output.has_written()) read_at_ = session.now;
  if (access::Recorder* recorder = context().responder.recorder()) recorder->on_written(session.id, output.written());
  if (const FrameOutput::Fault fault = output.end(); fault != FrameOutput::Fault::none) {
    abort(fault == FrameOutput::Fault::refused ? http::Event::writes_refused : http::Event::no_buffer);
  } else if (finished) {
    linger();
  } else {
    const bool awaits_room = !output.has_room() && nghttp2_session_want_write(session.get()) != 0;
    if (awaits_room) transport().await_room(session.id);
    report_progress(awaits_room);
  }
}

// After the writes, since each ends a promise. A stream may wait for its origin or for a window; and if it is gone with
// nothing more written or to write, it was reset.
void Connection::report_progress(bool awaits_room) {
  if (context().output.has_response()) promised_more_ = false;
  for (const Stream* stream = streams_.first(); stream != nullptr; stream = streams_.after(*stream)) {
    if (!stream->mid_response()) continue;
    promised_more_ = true;
    return transport().promise_more(session.id);
  }
  if (!promised_more_ || awaits_room) return;
  promised_more_ = false;
  transport().abandon_response(session.id);
}

// Frames stay with nghttp2 until the transport could send them, so whatever is most urgent by then goes first. A
// stream that closes as they go may free some of the connection's window.
void Connection::write_frames(bool regardless) {
  FrameOutput& output = context().output;
  for (;;) {
    if (!session.failure()) inflow.replenish(session);
    const std::int32_t waiting = inflow.waiting;
    while (!session.broken() && (regardless || output.has_room())) {
      const std::uint8_t* frame = nullptr;
      const ssize_t size = nghttp2_session_mem_send(session.get(), &frame);
      session.check(size);
      if (size <= 0) break;
      add_frame(output, {frame, static_cast<std::size_t>(size)});
      prefaced_ = true;
    }
    if (inflow.waiting == waiting) return;
  }
}

// RFC 9113 §6.8. If nghttp2 has found an error first, that one stands. If it can do no more, the frame is made here.
void Connection::write_goaway(nghttp2_error_code code) {
  if (!session.broken()) session.check(nghttp2_session_terminate_session(session.get(), code));
  write_frames(true);
  if (said_goodbye_) return;

  const StreamNumber last = session.get() != nullptr ? nghttp2_session_get_last_proc_stream_id(session.get()) : 0;
  const auto octet = [](std::int64_t number, unsigned index) {
    return static_cast<std::uint8_t>(number >> (8 * index));
  };
  const std::array<std::uint8_t, frame_header_size> no_settings{0, 0, 0, NGHTTP2_SETTINGS};
  const std::array<std::uint8_t, frame_header_size> header{0, 0, 8, NGHTTP2_GOAWAY};
  const std::array<std::uint8_t, 8> payload{octet(last, 3), octet(last, 2), octet(last, 1), octet(last, 0), 0, 0, 0,
                                            octet(code, 0)};
  if (!prefaced_) context().output.add_copy(no_settings);  // §3.4
  context().output.add_copy(header);
  context().output.add_copy(payload);
  context().counters.add(Event::connection_errors);
}

// Deadlines

// Progress never moves the transport's deadline. review() works out afresh what is due.
void Connection::wake_by(Instant deadline) {
  if (deadline >= deadline_) return;
  deadline_ = deadline;
  transport().set_deadline(session.id, deadline);
}

void Connection::on_deadline(Instant now) {
  session.now = now;
  deadline_ = never;
  const Bytes queued_before = queued_;
  if (!client_reads()) return abort(http::Event::send_timeouts);
  if (session.get() != nullptr) {
    wake_by(review());
    flush();
  } else if (queued_ == Bytes{} && queued_before == Bytes{}) {
    abort(http::Event::linger_timeouts);
  } else {
    wake_by(now + limits().linger_time);
  }
}

// A write shows progress too, since there was room for it.
bool Connection::client_reads() {
  const Bytes queued = transport().queued(session.id);
  const bool has_read = queued == Bytes{} || cc::excess(queued_, queued) >= context().responder.limits().least_progress;
  if (has_read) read_at_ = session.now;
  queued_ = has_read ? queued : std::max(queued_, queued);
  return session.now - read_at_ < limits().stall_time;
}

// Acts on each time that has run out, and says when to look again.
Instant Connection::review() {
  const Instant now = session.now;
  const Instant idle_at =
      (stream_count_ == 0 ? idle_since_ : now) + (greeted_ ? limits().idle_time : limits().head_time);
  const Instant head_at = guard.in_field_block() ? guard.block_began() + limits().head_time : never;
  if (head_at <= now) {
    context().responder.count(http::Event::request_timeouts);
    session.fail({NGHTTP2_ENHANCE_YOUR_CALM});
  } else if (idle_at <= now && guard.block_began() >= idle_at) {  // a head that began in time may finish
    context().responder.count(http::Event::idle_timeouts);
    owes_nothing_ = queued_ == Bytes{};
    session.fail({NGHTTP2_NO_ERROR});
  }

  Instant next = idle_at > now ? std::min(idle_at, head_at) : head_at;
  if (queued_ > Bytes{}) next = std::min(next, read_at_ + limits().stall_time);
  for (Stream* stream = streams_.first(); stream != nullptr; stream = streams_.after(*stream)) {
    next = std::min(next, stream->review());
  }
  return next;
}

// Endings

// The warning forbids new streams, so it waits for a first request that may be on the way.
bool Connection::see_off(Instant since, Instant now) {
  session.now = now;
  if (idle_since() != never) owes_nothing_ = true;
  if (!has_session()) return owes_nothing_;

  if (parting_ == Parting::warned) {
    if (now >= warned_at_ + tcp::last_chance) name_last_stream();
  } else if (parting_ == Parting::none && nghttp2_session_get_last_proc_stream_id(session.get()) != 0) {
    warn_of_shutdown();
  } else if (parting_ == Parting::none && now >= std::max(since, idle_since_) + tcp::last_chance) {
    session.fail({NGHTTP2_NO_ERROR});
    flush();
  }
  return !has_session() && owes_nothing_;
}

// RFC 9113 §6.8: a GOAWAY that rules out no stream. Once the PING is answered, no request is still on the way.
void Connection::warn_of_shutdown() {
  parting_ = Parting::warned;
  warned_at_ = session.now;
  session.check(nghttp2_submit_shutdown_notice(session.get()));
  flush(true);  // by itself, as nghttp2 would let the PING overtake it
  if (!has_session()) return;
  session.check(nghttp2_submit_ping(session.get(), NGHTTP2_FLAG_NONE, nullptr));
  flush(true);
}

// It is written at once, since nghttp2 takes new streams until then. Whatever comes on those is let pass.
void Connection::name_last_stream() {
  parting_ = Parting::last_stream_named;
  guard.note_reset(std::numeric_limits<StreamNumber>::max());
  const StreamNumber last = nghttp2_session_get_last_proc_stream_id(session.get());
  session.check(nghttp2_submit_goaway(session.get(), NGHTTP2_FLAG_NONE, last, NGHTTP2_NO_ERROR, nullptr, 0));
  flush(true);
}

// Input is still read and dropped, since a reset could destroy the GOAWAY before the client has read it.
void Connection::linger() {
  end_session();
  transport().close(session.id);
  queued_ = Bytes{std::numeric_limits<std::uint32_t>::max()};  // the first look only takes the measure
  deadline_ = never;
  wake_by(session.now + limits().linger_time);
}

void Connection::abort(http::Event reason) {
  context().responder.count(reason);
  end_session();
  transport().abort(session.id);
}

void Connection::end_session() {
  while (Stream* stream = streams_.first()) destroy(*stream);
  head_.clear();
  session.close();
}

}  // namespace headway::http::v2
