#include "engine/origin/trip.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace headway::origin {
namespace {

// RFC 9110 §10.1.1: an origin that knows only HTTP/1.0 never says 100, and waits for the content.
constexpr Duration patience_for_continue = std::chrono::seconds{1};

// RFC 9110 §9.2.2.
bool is_idempotent(std::string_view method) {
  constexpr std::array<std::string_view, 6> methods{"GET", "HEAD", "OPTIONS", "TRACE", "PUT", "DELETE"};
  return std::ranges::find(methods, method) != methods.end();
}

bool expects_continue(const OriginRequest& request) {
  return request.content != nullptr && std::ranges::any_of(request.fields, [](const cache::Field& field) {
           return cache::same_name(field.name, "expect") && equals_ignoring_case(field.value, "100-continue");
         });
}

}  // namespace

Trip::Trip(Timetable& timetable, std::shared_ptr<OriginList> origins, const OriginRequest& request,
           TransferListener& listener)
    : timetable_(timetable),
      origins_(std::move(origins)),
      listener_(&listener),
      request_(request),
      content_(request.content),
      reader_(request.method == "HEAD"),
      expects_continue_(expects_continue(request)) {
  if (!is_idempotent(request.method)) content_.stop_keeping();
}

Trip::~Trip() {
  set_alarm(never);
}

void Trip::ask_for_attention() {
  if (!std::exchange(due_, true)) timetable_.due.push_back(shared_from_this());
}

void Trip::resume() {
  if (!std::exchange(paused_, false)) return;
  resumed_ = true;
  ask_for_attention();
}

void Trip::offer_content() {
  if (!try_.starved) return;
  offered_ = true;
  ask_for_attention();
}

void Trip::abandon() {
  listener_ = nullptr;
  if (call_) ask_for_attention();
}

void Trip::on_alarm() {
  set_alarm(never);
  ask_for_attention();
}

// A finished call is let go only here, in a later step, by when libcurl has kept its connection if it is fit to be
// kept.
void Trip::attend() {
  due_ = false;
  if (listener_ == nullptr) {
    set_alarm(never);
    call_.reset();
    return;
  }
  if (!request_.sound()) return finish(Failure::malformed);
  // libcurl reports no end while the upload is paused, not even when the origin has closed the connection.
  if (try_.starved && !try_.held && !call_->reading()) try_.done = true;

  if (!call_) {
    try_next(Failure::unreachable);
  } else if (try_.done) {
    conclude_try();
  } else {
    lift_pauses();
  }
  if (listener_ != nullptr) mind_deadlines();
}

void Trip::try_at(std::size_t origin, bool new_connection) {
  call_.reset();
  tried_.set(origin);
  try_ = {.origin = origin, .progress_at = now(), .began = now()};
  continue_at_ = never;
  content_.rewind();
  const CurlCall::Route route{.settings = origins_->settings(), .origin = origin, .new_connection = new_connection};
  call_.emplace(timetable_.loop, request_, route, static_cast<Owner&>(*this));
  try_.url = route.settings.origins[origin];
  timetable_.ledger.note_request(try_.url);
}

void Trip::try_next(Failure otherwise) {
  const std::optional<std::size_t> origin = origins_->choose(tried_, now());
  if (!origin) return finish(otherwise);
  blame(otherwise);
  try_at(*origin, false);
}

void Trip::blame(Failure failure) {
  if (!try_.url.empty()) timetable_.ledger.note_failure(try_.url, failure);
}

// RFC 9110 §9.2.2 and RFC 9112 §9.3.1: a request that may have been acted on is sent again only if it is idempotent.
// A kept connection that turns out to be closed says nothing against its origin, which gets one more try on a new one.
void Trip::conclude_try() {
  if (!try_.failure && !try_.held && reader_.ends_at_close() && call_->closed_in_order()) return finish(std::nullopt);
  const Failure failure = try_.failure.value_or(Failure::cut);
  if (reader_.started()) return finish(failure);

  const bool stale_connection = try_.reused && failure == Failure::cut;
  if (!stale_connection) origins_->note_failure(try_.origin, now());
  if (try_.sent && !content_.can_rewind()) return finish(failure);
  if (stale_connection) return try_at(try_.origin, true);
  try_next(failure);
}

void Trip::lift_pauses() {
  const bool resumed = std::exchange(resumed_, false);
  const bool feed = std::exchange(offered_, false) && try_.starved;
  const bool release = try_.held && !paused_;
  if (try_.sent && (resumed || feed)) try_.progress_at = now();
  if (!feed && !release) return;
  try_.held = try_.held && !release;
  try_.starved = try_.starved && !feed;
  call_->set_paused(try_.held, try_.starved);
}

// Progress moves the deadline and not the alarm, which may therefore ring for nothing.
void Trip::mind_deadlines() {
  if (continue_at_ <= now()) {
    continue_at_ = never;
    listener_->on_interim({.status = 100, .reason = "Continue"});
  }
  if (deadline() <= now()) on_done(try_.sent ? Failure::timeout : Failure::connect_timeout);
  set_alarm(std::min(deadline(), continue_at_));
}

// There is none while it is the client that keeps us waiting. After a refusal, libcurl sends no more content.
Instant Trip::deadline() const {
  if (try_.done) return never;
  if (!try_.sent) return try_.progress_at + origins_->settings().connect_timeout;
  if (paused_ || try_.held || (try_.starved && reader_.head().status < 300)) return never;
  return try_.progress_at + origins_->settings().origin_timeout;
}

void Trip::set_alarm(Instant time) {
  if (alarm_ && time != never && (*alarm_)->first <= time) return;
  if (alarm_) timetable_.alarms.erase(*std::exchange(alarm_, std::nullopt));
  if (time != never) alarm_ = timetable_.alarms.emplace(time, this);
}

void Trip::finish(std::optional<Failure> failure) {
  TransferListener* listener = std::exchange(listener_, nullptr);
  if (listener == nullptr) return;
  ask_for_attention();
  if (!failure) return listener->on_end();
  blame(*failure);
  listener->on_failure(*failure);
}

// When a kept connection fails, libcurl sends any request again, and has no option against it. This is where it can be
// stopped.
bool Trip::on_connected(bool reused) {
  if (try_.sent) on_done(Failure::cut);
  if (try_.done || listener_ == nullptr) return false;
  try_.sent = true;
  try_.reused = reused;
  try_.progress_at = now();
  if (expects_continue_) continue_at_ = now() + patience_for_continue;
  set_alarm(std::min(deadline(), continue_at_));
  return true;
}

bool Trip::on_head_line(std::string_view line) {
  if (listener_ == nullptr || try_.done) return false;
  try_.progress_at = now();
  switch (reader_.take_line(line)) {
    case ResponseReader::Line::partial:
      return true;
    case ResponseReader::Line::interim:
      if (reader_.head().status == 100) continue_at_ = never;
      listener_->on_interim(reader_.head());
      return true;
    case ResponseReader::Line::head:
      continue_at_ = never;
      origins_->note_response(try_.origin);
      if (reader_.ends_at_close()) call_->watch_for_closure();
      timetable_.ledger.note_response(try_.url, reader_.head().status, now() - try_.began);
      listener_->on_head(reader_.head());
      if (reader_.complete()) finish(std::nullopt);
      return true;
    case ResponseReader::Line::malformed:
      break;
  }
  finish(Failure::malformed);
  return false;
}

// What has already come for an abandoned transfer is still read, as it may be all that the connection owes.
CurlCall::Taken Trip::on_body_bytes(std::string_view bytes) {
  if (listener_ != nullptr && paused_) {
    try_.held = true;
    return CurlCall::Taken::later;
  }
  try_.progress_at = now();
  const ResponseReader::Body body = reader_.take_body(bytes);
  if (listener_ != nullptr && !body.bytes.empty()) listener_->on_body(as_octets(body.bytes));
  if (body.malformed) finish(Failure::malformed);
  if (reader_.complete()) finish(std::nullopt);
  return body.malformed || body.surplus ? CurlCall::Taken::never : CurlCall::Taken::all;
}

CurlCall::Supply Trip::on_content_wanted(std::span<char> room) {
  if (listener_ == nullptr) return {};
  const std::size_t size = content_.read(room);
  const bool ended = content_.ended();
  try_.starved = size == 0 && !ended;
  if (try_.starved) {
    ask_for_attention();
  } else {
    try_.progress_at = now();
    expects_continue_ = false;
    continue_at_ = never;
  }
  return {.size = size, .ended = ended};
}

void Trip::on_reading_stopped() {
  if (try_.starved) ask_for_attention();
}

void Trip::on_done(std::optional<Failure> failure) {
  if (!std::exchange(try_.done, true)) try_.failure = failure;
  ask_for_attention();
}

}  // namespace headway::origin
