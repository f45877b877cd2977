#include "engine/proxy/feed.hpp"

#include <algorithm>
#include <utility>

namespace headway::proxy {

Feed::Feed(const Recipient& to, std::shared_ptr<const Response> response, std::optional<Head> head, ByteRange body)
    : to_(to), response_(std::move(response)), head_(std::move(head)), left_(body) {
  to_.cursor.move_to(left_.first);
}

Feed::State Feed::advance() {
  if (to_.cursor.fetch() != nullptr && to_.cursor.fetch()->withholds_from(*to_.inquiry)) {
    to_.cursor.leave();
    alone_ = true;
  }
  if (response_->size) left_.end = std::min(left_.end, *response_->size);
  if (head_) {
    const Supply supply = check_supply();
    if (supply != Supply::sure) return supply == Supply::none ? State::futile : State::under_way;
    to_.downstream.send_head(head_->status, std::move(head_->text), head_->extent);
    head_.reset();
  }

  while (left_.first < left_.end) {
    if (to_.downstream.room() == 0) return State::under_way;
    if (send_next()) continue;
    const Fetch* before = to_.cursor.fetch();
    if (supply_of(left_.first) == Supply::none) {
      to_.context.counters.add(ProxyEvent::cut_short);
      to_.downstream.send_failure();
      return State::over;
    }
    if (to_.cursor.fetch() == before) return State::under_way;
  }
  to_.downstream.send_end();
  return State::over;
}

Feed::Supply Feed::check_supply() {
  if (left_.size() == 0) return Supply::sure;
  const Fetch* fetch = to_.cursor.fetch();
  const bool arriving = fetch != nullptr && fetch->reply() && fetch->reply()->response;
  if (arriving && fetch->errand().kind == Errand::Kind::chunks) return Supply::sure;
  if (arriving && fetch->approaches(*response_, left_.first) && fetch->covers(*response_, left_.end - 1)) {
    return Supply::sure;
  }
  const std::optional<ByteRange> gap = to_.context.shelf.first_gap(*response_, left_);
  if (!gap) return Supply::sure;
  if (!response_->range_validator() && !(arriving && fetch->covers(*response_, left_.end - 1))) return Supply::none;
  return supply_of(std::max(gap->first, left_.first));
}

bool Feed::send_next() {
  const Fetch* fetch = to_.cursor.fetch();
  SharedBytes next;
  if (fetch != nullptr && fetch->covers(*response_, left_.first)) next = fetch->read(left_.first);
  if (next.bytes.empty()) next = to_.context.shelf.read(*response_, left_.first);
  if (next.bytes.empty()) return false;

  const ByteView bytes = next.bytes.first(std::min(next.bytes.size(), left_.size()));
  to_.downstream.send_shared(bytes, std::move(next.keeper));
  left_.first += bytes.size();
  to_.cursor.move_to(left_.first);
  return true;
}

// A fetch that fails ends the feed, unless it may have failed for the long wait that our client put it to.
Feed::Supply Feed::supply_of(std::uint64_t position) {
  const Fetch* fetch = to_.cursor.fetch();
  if (fetch == nullptr || !fetch->approaches(*response_, position)) return find_supplier(position);
  if (fetch->failure()) return fetch->was_stalled() ? find_supplier(position) : Supply::none;
  if (!fetch->reply()) return Supply::asked_for;
  return fetch->reply()->response ? Supply::sure : Supply::none;
}

Feed::Supply Feed::find_supplier(std::uint64_t position) {
  Fetch* fetch = alone_ ? nullptr : to_.flights.bringing(*to_.inquiry, *response_, position);
  if (fetch == nullptr) {
    if (!response_->range_validator() || to_.inquiry->directives.only_if_cached) return Supply::none;
    // The other writer may evict a chunk at any time, but only this one adds any.
    const ByteRange gap = *to_.context.shelf.first_gap(*response_, {position, left_.end});
    fetch =
        &to_.flights.start({.kind = Errand::Kind::chunks, .inquiry = to_.inquiry, .stored = response_, .chunks = gap});
  }
  to_.cursor.join(*fetch);
  return fetch->reply() ? Supply::sure : Supply::asked_for;
}

}  // namespace headway::proxy
