#include "engine/proxy/intake.hpp"

#include <algorithm>
#include <chrono>
#include <utility>

namespace headway::proxy {
namespace {

// Evicted memory comes back within a few of the workers' loops. A store that has none after this is pinned full.
constexpr Duration patience_for_room = std::chrono::milliseconds{250};

bool is_piecemeal(const Reply& reply) {
  if (reply.kind == Reply::Kind::renewal) return true;
  const bool is_one_chunk =
      reply.span.first == 0 && reply.span.end == reply.response->size && reply.span.end <= chunk_size;
  return reply.status == 206 && reply.response->range_validator() && !is_one_chunk;
}

}  // namespace

Intake::Intake(Context& context, const Inquiry& inquiry, const Reply& reply, Instant requested)
    : context_(context),
      inquiry_(inquiry),
      reply_(reply),
      response_(*reply.response),
      requested_(requested),
      next_chunk_(chunks_in(reply.span.first)),
      piecemeal_(is_piecemeal(reply)) {
  const std::uint64_t size = response_.size.value_or(0);
  keeps_all_ = !piecemeal_ && (size < chunk_size || reserve(chunks_in(size)));
}

Intake::~Intake() {
  if (claimed_) context_.shelf.end_claim(response_.version);
}

void Intake::claim() {
  if (!std::exchange(claimed_, true)) context_.shelf.claim(response_.version);
}

bool Intake::reserve(std::uint64_t chunks) {
  claim();
  return context_.shelf.reserve(response_.version, chunks);
}

void Intake::abandon() {
  active_ = false;
  keeps_all_ = false;
}

bool Intake::take(const Spool& spool, bool ended) {
  if (!active_) return true;
  const std::uint64_t before = next_chunk_;
  const Put outcome = store(spool, ended);
  if (outcome != Put::no_room || next_chunk_ != before) give_up_at_ = never;
  if (outcome == Put::no_room) {
    give_up_at_ = std::min(give_up_at_, context_.now + patience_for_room);
    context_.wants_room = true;
    if (context_.now < give_up_at_) return false;
  }
  if (outcome == Put::no_room || outcome == Put::too_large) context_.counters.add(ProxyEvent::no_room);
  if (outcome != Put::stored) abandon();
  if (ended) active_ = false;
  return true;
}

Put Intake::store(const Spool& spool, bool ended) {
  if (piecemeal_) {
    const Put head = published_ ? Put::stored : publish_head();
    return head == Put::stored ? store_chunks(spool, ended) : head;
  }
  if (spool.held().end > context_.shelf.capacity()) return Put::too_large;
  if (ended && *response_.size < chunk_size && next_chunk_ == 0) {
    if (const Put whole = publish(spool.read(0).bytes); whole != Put::too_large) return whole;
  }
  const Put chunks = store_chunks(spool, ended);
  return chunks == Put::stored && ended ? publish({}) : chunks;
}

// A body that was inline moves to a chunk if the new fields leave no room for it.
Put Intake::publish_head() {
  const ByteView body = response_.has_inline_body() ? response_.inline_body() : ByteView{};
  if (const Put outcome = publish(body); outcome != Put::too_large || body.empty()) return outcome;
  claim();
  return context_.shelf.put_chunk(response_.version, 0, body) ? publish({}) : Put::no_room;
}

// Only whole chunks, and the last of the body.
Put Intake::store_chunks(const Spool& spool, bool ended) {
  const std::uint64_t front = spool.held().end;
  const std::uint64_t end = ended && front == response_.size ? chunks_in(front) : front / chunk_size;
  for (; next_chunk_ < end; ++next_chunk_) {
    claim();
    keeps_all_ = keeps_all_ && reserve(next_chunk_ + 1);
    const ByteView bytes = spool.read(next_chunk_ * chunk_size).bytes;
    if (!context_.shelf.put_chunk(response_.version, next_chunk_, bytes)) return Put::no_room;
    if (keeps_all_) kept_ += bytes.size();
    context_.counters.add(ProxyEvent::stored_chunks);
  }
  return Put::stored;
}

Put Intake::publish(ByteView inline_body) {
  if (forgone_) return Put::outdated;
  const Put outcome = context_.shelf.put(inquiry_, {.response = response_,
                                                    .vary = reply_.vary,
                                                    .inline_body = inline_body,
                                                    .requested = requested_,
                                                    .renews = reply_.kind == Reply::Kind::renewal});
  published_ = outcome == Put::stored;
  if (published_ && reply_.kind == Reply::Kind::response) context_.counters.add(ProxyEvent::stored);
  if (published_ && reply_.status == 304) context_.counters.add(ProxyEvent::not_modified);
  return outcome;
}

}  // namespace headway::proxy
