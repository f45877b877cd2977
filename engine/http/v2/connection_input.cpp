// What nghttp2 reports: fields, frames and the ends of streams.
#include <algorithm>
#include <new>
#include <utility>

#include "engine/base/ascii.hpp"
#include "engine/http/v2/connection.hpp"

namespace headway::http::v2 {
namespace {

constexpr std::size_t field_overhead = 32;  // RFC 9113 §6.5.2

Connection& self(void* user) {
  return *static_cast<Connection*>(user);
}

bool ends_stream(const nghttp2_frame& frame) {
  const bool can = frame.hd.type == NGHTTP2_HEADERS || frame.hd.type == NGHTTP2_DATA;
  return can && (frame.hd.flags & NGHTTP2_FLAG_END_STREAM) != 0;
}

}  // namespace

void Connection::set_callbacks(nghttp2_session_callbacks* callbacks) {
  using Octets = const std::uint8_t*;
  using Frame = const nghttp2_frame*;
  nghttp2_session_callbacks_set_on_begin_headers_callback(callbacks, [](nghttp2_session*, Frame frame, void* user) {
    self(user).begin_fields(frame->hd.stream_id);
    return 0;
  });
  nghttp2_session_callbacks_set_on_header_callback(
      callbacks, [](nghttp2_session*, Frame frame, Octets name, std::size_t name_size, Octets value,
                    std::size_t value_size, std::uint8_t, void* user) {
        self(user).on_field({as_text({name, name_size}), as_text({value, value_size})},
                            frame->headers.cat != NGHTTP2_HCAT_REQUEST);
        return self(user).session.failure() ? int{NGHTTP2_ERR_PAUSE} : 0;
      });
  nghttp2_session_callbacks_set_on_data_chunk_recv_callback(
      callbacks, [](nghttp2_session*, std::uint8_t, StreamNumber number, Octets data, std::size_t size, void* user) {
        if (Stream* stream = self(user).find(number)) stream->on_content(as_text({data, size}));
        return 0;
      });
  nghttp2_session_callbacks_set_on_frame_recv_callback(callbacks, [](nghttp2_session*, Frame frame, void* user) {
    self(user).on_frame(*frame);
    return 0;
  });
  nghttp2_session_callbacks_set_on_invalid_frame_recv_callback(
      callbacks, [](nghttp2_session*, Frame frame, int error, void* user) {
        self(user).on_invalid_frame(*frame, error);
        return 0;
      });
  nghttp2_session_callbacks_set_on_extension_chunk_recv_callback(
      callbacks, [](nghttp2_session*, const nghttp2_frame_hd*, Octets data, std::size_t size, void* user) {
        self(user).priorities_.add_to_update({data, size});
        return 0;
      });
  nghttp2_session_callbacks_set_unpack_extension_callback(
      callbacks, [](nghttp2_session*, void**, const nghttp2_frame_hd*, void* user) {
        self(user).priorities_.end_update(self(user).stream_count_);
        return 0;
      });
  nghttp2_session_callbacks_set_send_data_callback(callbacks, [](nghttp2_session*, nghttp2_frame*, Octets header,
                                                                 std::size_t size, nghttp2_data_source* source, void*) {
    static_cast<Stream*>(source->ptr)->send_data({header, frame_header_size}, size);
    return 0;
  });
  nghttp2_session_callbacks_set_on_frame_send_callback(callbacks, [](nghttp2_session*, Frame frame, void* user) {
    self(user).on_frame_sent(*frame);
    return 0;
  });
  nghttp2_session_callbacks_set_on_stream_close_callback(
      callbacks, [](nghttp2_session*, StreamNumber number, std::uint32_t, void* user) {
        if (Stream* stream = self(user).find(number)) self(user).destroy(*stream);
        return 0;
      });
}

// Nothing is sent until all of it has been read, so that the most urgent of its requests goes first.
void Connection::on_input(ByteView bytes, Instant now) {
  if (session.get() == nullptr) return;
  session.now = now;
  while (!bytes.empty() && !session.failure()) {
    const ByteView passed = guard.screen(bytes);
    if (passed.empty() || session.failure()) continue;
    if (guard.frame_type() == NGHTTP2_SETTINGS) unsent_before_ = nghttp2_session_get_outbound_queue_size(session.get());
    session.check(nghttp2_session_mem_recv(session.get(), passed.data(), passed.size()));
  }
  if (guard.in_field_block()) {
    wake_by(guard.block_began() + limits().head_time);
  } else {
    head_.clear();
  }
  if (warning_heard_ && parting_ == Parting::warned && !session.failure()) return name_last_stream();
  flush();
}

// The client still gets the answers to what it has asked.
void Connection::on_input_end(Instant now) {
  if (session.get() == nullptr) return;
  session.now = now;
  input_ended_ = true;
  for (Stream* stream = streams_.first(); stream != nullptr; stream = streams_.after(*stream)) stream->on_input_end();
  flush();
}

void Connection::begin_fields(StreamNumber number) {
  head_of_ = number;
  head_.truncate(0);
  list_size_ = 0;
  head_lost_ = false;
}

// §10.5.1: a list that is too long must still be decoded, and one byte can stand for thousands. So that has an end too.
// Trailers are dropped, as they are in HTTP/1.1.
void Connection::on_field(Field field, bool in_trailers) {
  list_size_ += field.name.size() + field.value.size() + field_overhead;
  if (list_size_ > std::size_t{4} * limits().header_list_size) {
    session.fail(calm(Event::field_floods));
  } else if (list_size_ <= limits().header_list_size && !in_trailers && !pack(field, head_)) {
    head_lost_ = true;
  }
}

void Connection::on_frame(const nghttp2_frame& frame) {
  if (frame.hd.type == NGHTTP2_HEADERS && frame.headers.cat == NGHTTP2_HCAT_REQUEST) {
    on_request(frame.hd.stream_id, ends_stream(frame));
  } else if (ends_stream(frame)) {
    if (Stream* stream = find(frame.hd.stream_id)) stream->on_request_end();
  } else if (frame.hd.type == NGHTTP2_DATA) {
    if (frame.data.padlen > 0 && frame.data.padlen == frame.hd.length) guard.note_empty_frame();
  } else if (guard.frame_type() == NGHTTP2_RST_STREAM) {  // the client's own, and not one that the guard made
    if (find(frame.hd.stream_id) != nullptr) context().counters.add(Event::streams_cancelled);
  } else if (frame.hd.type == NGHTTP2_SETTINGS) {
    on_settings();
  } else if (frame.hd.type == NGHTTP2_PING && (frame.hd.flags & NGHTTP2_FLAG_ACK) != 0) {
    warning_heard_ = parting_ != Parting::none;
  }
}

// §6.9.2: a change that makes a window overflow is an error of the connection. nghttp2 only resets that stream, which
// shows as more frames queued than the acknowledgement.
void Connection::on_settings() {
  if (nghttp2_session_get_outbound_queue_size(session.get()) > unsent_before_ + 1) {
    session.fail({NGHTTP2_FLOW_CONTROL_ERROR});
  }
  if (nghttp2_session_get_remote_settings(session.get(), NGHTTP2_SETTINGS_NO_RFC7540_PRIORITIES) == 1) {
    priorities_.note_signal();
  }
  if (!std::exchange(greeted_, true)) wake_by(idle_since_ + limits().idle_time);
}

void Connection::on_request(StreamNumber number, bool complete) {
  Responder& responder = context().responder;
  responder.count(http::Event::requests);
  owes_nothing_ = false;
  void* memory = head_lost_ ? nullptr : session.budget.allocate(sizeof(Stream));
  if (memory == nullptr) {
    log_reset(number, NGHTTP2_REFUSED_STREAM);
    return session.reset(number, NGHTTP2_REFUSED_STREAM);
  }

  RequestReader& reader = context().reader;
  std::optional<Status> status = reader.read(head_, complete);
  if (list_size_ > limits().header_list_size) status = Status::fields_too_large;
  if (status == Status::ok && responder.too_large(reader.request())) status = Status::content_too_large;
  if (status != Status::ok) responder.count_refusal(status.value_or(Status::bad_request));
  if (!status) {
    session.budget.free(memory);
    log_reset(number, NGHTTP2_PROTOCOL_ERROR);
    return session.reset(number, NGHTTP2_PROTOCOL_ERROR);
  }

  Stream& stream = *new (memory) Stream{*this, number, complete, begin_entry(reader.request())};
  streams_.push_back(stream);
  ++stream_count_;
  nghttp2_session_set_stream_user_data(session.get(), number, &stream);
  if (reader.has_priority()) priorities_.note_signal();
  priorities_.on_request(number);
  wake_by(session.now + std::min(limits().file_time, limits().stall_time));
  if (status == Status::ok) return stream.answer(reader.request(), head_);
  guard.note_provoked();
  stream.refuse(reader.request(), *status);
}

void Connection::on_invalid_frame(const nghttp2_frame& frame, int error) {
  guard.note_reset(frame.hd.stream_id);
  if (frame.hd.type != NGHTTP2_HEADERS || frame.headers.cat != NGHTTP2_HCAT_REQUEST) return;
  log_reset(frame.hd.stream_id, error == NGHTTP2_ERR_REFUSED_STREAM ? NGHTTP2_REFUSED_STREAM : NGHTTP2_PROTOCOL_ERROR);
}

access::Entry* Connection::begin_entry(const Request& request) const {
  access::Recorder* recorder = context().responder.recorder();
  return recorder != nullptr ? recorder->begin({transport(), session.id}, access::Asked::by_http2(request)) : nullptr;
}

// A request that gets no Stream. nghttp2 shows us none of its fields if it is one too many.
void Connection::log_reset(StreamNumber number, nghttp2_error_code code) {
  access::Recorder* recorder = context().responder.recorder();
  if (recorder == nullptr) return;
  if (head_of_ != number) head_.truncate(0);
  context().reader.read(head_, true);
  if (access::Entry* entry = begin_entry(context().reader.request())) {
    entry->status = status_for_reset(code);
    recorder->end(*entry);
  }
}

void Connection::on_frame_sent(const nghttp2_frame& frame) {
  if (ends_stream(frame)) {
    const bool written = frame.hd.type == NGHTTP2_DATA && frame.hd.length > 0;  // by Stream::send_data()
    if (Stream* stream = find(frame.hd.stream_id)) {
      stream->on_response_end(written ? 0 : frame_header_size + frame.hd.length);
    }
  } else if (frame.hd.type == NGHTTP2_RST_STREAM) {
    on_reset_sent(frame.hd.stream_id, frame.rst_stream.error_code);
  } else if (frame.hd.type == NGHTTP2_GOAWAY) {
    const std::uint32_t code = frame.goaway.error_code;
    if (code != NGHTTP2_NO_ERROR || session.failure()) said_goodbye_ = true;  // the others let streams finish
    if (code != NGHTTP2_NO_ERROR) context().counters.add(Event::connection_errors);
  }
}

// A client that makes us reset its streams gets round the bound on their number, just as if it had reset them itself.
void Connection::on_reset_sent(StreamNumber number, std::uint32_t code) {
  guard.note_reset(number);
  if (code == NGHTTP2_NO_ERROR || code == NGHTTP2_INTERNAL_ERROR || code == NGHTTP2_CANCEL) return;
  context().counters.add(code == NGHTTP2_REFUSED_STREAM ? Event::streams_refused : Event::stream_errors);
  guard.note_provoked();
}

void Connection::destroy(Stream& stream) {
  stream.~Stream();
  session.budget.free(&stream);
  --stream_count_;
  idle_since_ = session.now;
}

}  // namespace headway::http::v2
