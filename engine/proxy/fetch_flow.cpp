// A fetch's readers: who may become one, and how their pace sets the origin's.
#include <algorithm>
#include <chrono>
#include <utility>

#include "engine/proxy/fetch.hpp"
#include "engine/proxy/flights.hpp"

namespace headway::proxy {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t ample_buffer = 16 * chunk_size;
// How long, in all, readers wait for one that could not get its bytes again.
constexpr Duration patience_with_laggards = 1s;
// No common server gives up sooner on a client that does not read.
constexpr Duration long_pause = 5s;
constexpr Duration room_retry = 50us;
// Bounds on the fetches that go on with no client, for the sake of the store.
constexpr Duration longest_unattended = 60s;
constexpr std::size_t most_unattended = 1024;

}  // namespace

void Cursor::join(Fetch& fetch, Downstream* downstream) {
  leave();
  fetch_ = &fetch;
  fetch.cursors_.push_back(*this);
  fetch.wake();
  leads_ = downstream != nullptr;
  if (leads_) fetch.leader_ = downstream;
}

void Cursor::leave() {
  if (fetch_ == nullptr) return;
  unlink();
  if (leads_) fetch_->on_leader_left();
  std::exchange(fetch_, nullptr)->wake();
}

void Cursor::move_to(std::uint64_t position) {
  if (std::exchange(position_, position) != position && fetch_ != nullptr) fetch_->wake();
}

// RFC 9111 §4. It is judged as of when it was asked for, so that a slow origin does not make its own response stale.
bool Fetch::shares() const {
  if (!reply_ || failure_ || errand_.kind == Errand::Kind::pass) return false;
  if (!reply_->suits_others()) return false;
  const Response& response = *reply_->response;
  if (response.status == 206 || !cache::is_hit(cache::judge(response.freshness, {}, requested_))) return false;
  if (reply_->kind == Reply::Kind::renewal || response.range_validator()) return true;
  const bool has_start = spool_->held().first <= (intake_ ? intake_->kept() : 0);
  return has_start && ((intake_ && intake_->keeps_all()) || response.size.value_or(0) <= ample_buffer);
}

bool Fetch::withholds_from(const Inquiry& inquiry) const {
  return reply_ && reply_->response && !reply_->suits_others() && &inquiry != errand_.inquiry.get();
}

bool Fetch::takes_followers() const {
  if (!errand_.leads || spoiled_ || failure_) return false;
  return !reply_ || (shares() && (!ended_ || is_storing()));
}

bool Fetch::covers(const Response& response, std::uint64_t position) const {
  if (reply_ && reply_->response) {
    return reply_->response->version == response.version && spool_->held().first <= position &&
           position < reply_->span.end;
  }
  return errand_.kind == Errand::Kind::chunks && errand_.stored->version == response.version &&
         errand_.chunks.first <= position && position < errand_.chunks.end;
}

bool Fetch::approaches(const Response& response, std::uint64_t position) const {
  if (!covers(response, position)) return false;
  const bool range_ignored =
      reply_ && reply_->status == 200 &&
      (errand_.kind == Errand::Kind::chunks || cache::has_field(errand_.inquiry->fields(), "range"));
  const std::uint64_t front = reply_ && reply_->response ? spool_->held().end : errand_.chunks.first;
  return position <= front + ample_buffer || range_ignored || !response.range_validator();
}

void Fetch::tell_readers() {
  has_news_ = true;
  wake();
}

void Fetch::advance() {
  if (intake_ && !intake_->take(*spool_, ended_)) wake_at(context_.now + room_retry);
  if (std::exchange(has_news_, false)) {
    for (Cursor* cursor = cursors_.first(); cursor != nullptr; cursor = cursors_.after(*cursor)) cursor->owner_.wake();
  }
  const bool finished = cursors_.empty() && !worth_finishing();
  if (finished || failure_ || (reply_ && !is_storing())) let_go_of_stored();
  if (finished) return flights_.remove(*this);

  if (!cursors_.empty()) unattended_since_ = never;
  if (spool_) regulate();
}

bool Fetch::worth_finishing() {
  unattended_since_ = std::min(unattended_since_, context_.now);
  wake_at(unattended_since_ + longest_unattended);
  if (failure_ || context_.now >= unattended_since_ + longest_unattended) return false;
  if (flights_.size() > context_.visits + most_unattended) return false;
  // The response to an unsafe request has yet to say what it invalidates.
  if (!reply_) return errand_.kind == Errand::Kind::pass ? !cache::is_safe(errand_.method()) : !spoiled_;

  const bool nearly_done = reply_->span.end - spool_->held().end <= 2 * chunk_size;
  if (is_storing() && stores()) return intake_->keeps_all() || nearly_done;
  return transfer_ && nearly_done;  // which saves the connection
}

Fetch::Allowance Fetch::allowance() const {
  if (context_.buffered < plentiful_buffers) return {.lead = 2 * chunk_size, .buffer = ample_buffer};
  return {.lead = chunk_size / 2, .buffer = 4 * chunk_size};
}

// After the last byte there is only the end to wait for.
bool Fetch::has_enough() const {
  const ByteRange held = spool_->held();
  const bool far_ahead = held.end >= fastest_ + allowance().lead && !(intake_ && intake_->keeps_all());
  return held.end < reply_->span.end && (far_ahead || held.size() >= allowance().buffer);
}

void Fetch::regulate() {
  const std::uint64_t front = spool_->held().end;
  std::uint64_t slowest = open_end;
  fastest_ = cursors_.empty() ? front : 0;
  for (const Cursor* cursor = cursors_.first(); cursor != nullptr; cursor = cursors_.after(*cursor)) {
    slowest = std::min(slowest, cursor->position_);
    fastest_ = std::max(fastest_, cursor->position_);
  }
  const std::uint64_t settled = intake_ ? intake_->settled() : open_end;
  spool_->drop_before(std::min(settled, std::max(slowest, intake_ ? intake_->kept() : 0)));

  const bool held_up = transfer_ && has_enough() && fastest_ >= front && settled > spool_->held().first;
  if (held_up && may_leave_laggards()) spool_->drop_before(std::min(settled, front - allowance().buffer / 2));
  if (!held_up && held_up_since_ != never) held_up_ += context_.now - std::exchange(held_up_since_, never);
  set_paused(has_enough());
}

// One that is left behind goes on from the store, or from a fetch of its own, or else is cut short.
bool Fetch::may_leave_laggards() {
  if (reply_->response->range_validator()) return true;
  held_up_since_ = std::min(held_up_since_, context_.now);
  const Instant limit = held_up_since_ + (patience_with_laggards - held_up_);
  if (context_.now < limit) wake_at(limit);
  return context_.now >= limit;
}

void Fetch::set_paused(bool paused) {
  if (!transfer_ || paused == (paused_at_ != never)) return;
  if (paused) {
    paused_at_ = context_.now;
    transfer_->pause();
  } else {
    stalled_ = context_.now - std::exchange(paused_at_, never) >= long_pause || stalled_;
    transfer_->resume();
  }
}

}  // namespace headway::proxy
