#include "engine/tcp/scoreboard.hpp"

#include <iterator>
#include <memory>
#include <utility>

namespace headway::tcp {

// The lowest first, since the receiver can pass on nothing that lies beyond it.
const Transmission* Scoreboard::next_lost() const {
  if (lost_ == Bytes{}) return nullptr;
  if (first().lost) return &first();
  if (lost_again_.empty()) return &lost_once_.front();
  const bool once = !lost_once_.empty() && lost_once_.front().start < lost_again_.front().start;
  return once ? &lost_once_.front() : &lost_again_.front();
}

// RFC 8985 §6.1.
void Scoreboard::on_sent(Transmission sent) {
  sent.order = next_order_;
  next_order_ += Bytes{1};
  if (!sent.retransmitted || empty() || sent.start >= last().end) {
    queue_.push_back(*std::construct_at(allocator().allocate(1), sent));
    ++queued_;
    return count(sent);
  }
  index();
  cut(by_end_.upper_bound(sent.start), sent.start, sent.end, [](const Transmission& /*replaced*/) {});
  add_to_tree(by_end_.upper_bound(sent.start), sent);
}

// Takes what the queue's first record has below `limit`.
Transmission Scoreboard::dequeue(wire::Seq limit) {
  Record& record = queue_.front();
  Transmission part = record;
  record.start = part.end = std::min(part.end, limit);
  discount(part);
  if (record.start == record.end) {
    record.unlink();
    --queued_;
    allocator().deallocate(&record, 1);
  }
  return part;
}

void Scoreboard::index() {
  while (!queue_.empty()) add_to_tree(by_end_.end(), dequeue(queue_.front().end));
}

void Scoreboard::add_to_tree(Tree::iterator next, const Transmission& sent) {
  flying_.push_back(by_end_.emplace_hint(next, sent.end, sent)->second);
  count(sent);
}

void Scoreboard::mark_oldest_lost() {
  index();
  mark_lost(flying_.front());
}

void Scoreboard::mark_first_lost() {
  index();
  if (!first().lost) mark_lost(by_end_.begin()->second);
}

void Scoreboard::mark_lost(Record& record) {
  discount(record);
  record.lost = true;
  count(record);
  record.unlink();
  (record.retransmitted ? lost_again_ : lost_once_).push_back(record);
}

// Records are marked oldest first, so these left before any that is still in flight.
void Scoreboard::unmark_lost() {
  while (lost_ != Bytes{}) {
    const bool once =
        lost_again_.empty() || (!lost_once_.empty() && lost_once_.back().order > lost_again_.back().order);
    Record& record = once ? lost_once_.back() : lost_again_.back();
    discount(record);
    record.lost = false;
    count(record);
    record.unlink();
    flying_.push_front(record);
  }
}

void Scoreboard::clear() {
  while (!queue_.empty()) dequeue(queue_.front().end);
  while (!empty()) remove(by_end_.begin(), Transmission{first()});
}

// `part` is the whole of the record, its front or its back. Returns the first record that follows the part.
Scoreboard::Tree::iterator Scoreboard::remove(Tree::iterator at, const Transmission& part) {
  Record& record = at->second;
  discount(part);
  if (part.end != record.end) {
    record.start = part.end;
    return at;
  }
  if (part.start == record.start) {
    record.unlink();
    return by_end_.erase(at);
  }
  const auto next = std::next(at);
  auto node = by_end_.extract(at);
  node.key() = record.end = part.start;
  by_end_.insert(next, std::move(node));
  return next;
}

// What lies below `seq` becomes a record of its own.
void Scoreboard::split(Tree::iterator at, wire::Seq seq) {
  Record& upper = at->second;
  Transmission lower = upper;
  lower.end = upper.start = seq;
  Sequence::insert_before(upper, by_end_.emplace_hint(at, seq, lower)->second);
}

void Scoreboard::count(const Transmission& part) {
  (part.lost ? lost_ : in_flight_) += part.size();
  if (part.retransmitted && !part.lost) resent_ += part.size();
}

void Scoreboard::discount(const Transmission& part) {
  (part.lost ? lost_ : in_flight_) -= part.size();
  if (part.retransmitted && !part.lost) resent_ -= part.size();
}

}  // namespace headway::tcp
