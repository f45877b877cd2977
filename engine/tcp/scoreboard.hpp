// What a sender has sent and the receiver has not reported: when each run left, and whether it is thought lost. Bytes
// that were SACKed are the gaps between its records. One worker owns it.
#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <map>

#include "engine/base/list.hpp"
#include "engine/base/node_pool.hpp"
#include "engine/wire/sequence.hpp"
#include "headway/cc/delivery_rate.hpp"

namespace headway::tcp {

// Sequence numbers that last left together (RFC 8985 §5.2).
struct Transmission {
  wire::Seq start;
  wire::Seq end;
  Instant sent_at;
  wire::Seq order;  // counts a scoreboard's transmissions, since many share an instant; it wraps as a Seq does
  bool retransmitted = false;
  bool lost = false;
  cc::SendRecord record;  // for BBR

  [[nodiscard]] Bytes size() const { return end - start; }
};

// A tree finds the records by sequence number and a list keeps them in the order sent. So an ACK costs a look-up for
// each SACK block, and a constant for each record that it delivers or shows to be lost. Records join
// the tree only when a SACK or a loss calls for it: until then they are a plain queue.
class Scoreboard {
  struct AsSent {};
  struct Record : Transmission, ListHook<AsSent> {
    explicit Record(const Transmission& transmission) : Transmission(transmission) {}
  };
  using Sequence = List<Record, AsSent>;
  using Entry = std::pair<const wire::Seq, Record>;

 public:
  // The records of one worker. Each connection can count on a few, and the rest are shared.
  class Records {
   public:
    Records(std::size_t connections, std::size_t shared)
        : reserved_(connections * (assured + 1)), nodes_(reserved_ + shared) {}

    [[nodiscard]] PoolUse use() const { return nodes_.use(); }

   private:
    friend class Scoreboard;
    static constexpr std::size_t assured = 2;

    std::size_t reserved_;
    NodePool<Entry> nodes_;
  };

  explicit Scoreboard(Records& records) : records_(&records), by_end_(NodeAllocator<Entry, Entry>{records.nodes_}) {}
  Scoreboard(const Scoreboard&) = delete;
  Scoreboard& operator=(const Scoreboard&) = delete;
  ~Scoreboard() { clear(); }

  [[nodiscard]] bool empty() const { return size() == 0; }
  // Sent, and neither delivered nor thought lost: RFC 9937's `inflight`.
  [[nodiscard]] Bytes in_flight() const { return in_flight_; }
  [[nodiscard]] Bytes lost() const { return lost_; }
  // Of in_flight(), what is being sent for the second time or more.
  [[nodiscard]] Bytes resent() const { return resent_; }
  [[nodiscard]] wire::Seq next_order() const { return next_order_; }

  // By sequence number. There must be one.
  [[nodiscard]] const Transmission& first() const { return by_end_.empty() ? queue_.front() : by_end_.begin()->second; }
  [[nodiscard]] const Transmission& last() const { return queue_.empty() ? by_end_.rbegin()->second : queue_.back(); }
  // The one in flight that left first, or null.
  [[nodiscard]] const Transmission* oldest() const {
    if (!flying_.empty()) return &flying_.front();
    return queue_.empty() ? nullptr : &queue_.front();
  }
  // The lost one to resend next, or null.
  [[nodiscard]] const Transmission* next_lost() const;

  // Whether another record may be added. No connection gets more of the shared ones than it leaves for the others.
  // One more than this allows is always there, for resending the first segment.
  [[nodiscard]] bool has_room() const {
    return size() < Records::assured || records_->nodes_.available() > records_->reserved_ + size();
  }

  // `sent` lies above all the records, or begins or ends where one does. Its order is filled in.
  void on_sent(Transmission sent);

  // These call `deliver(Transmission)` for each part that is delivered for the first time.
  template <typename Visitor>
  void on_cumulative_ack(wire::Seq ack, Visitor deliver) {
    if (!by_end_.empty()) cut(by_end_.begin(), first().start, ack, deliver);
    while (!queue_.empty() && queue_.front().start < ack) deliver(dequeue(ack));
  }
  // False if the block would split a record and was passed over: there was no room, or it was shorter than `smss`. A
  // true receiver has no cause to report that, and a false one could make a record of every other byte.
  template <typename Visitor>
  [[nodiscard]] bool on_sack(wire::Seq left, wire::Seq right, Bytes smss, Visitor deliver) {
    index();
    const auto at = by_end_.upper_bound(left);
    if (at != by_end_.end() && at->second.start < left && right < at->second.end) {
      const bool all_but_a_fin = right + Bytes{1} == at->second.end;
      if ((right - left < smss && !all_but_a_fin) || !has_room()) return false;
      split(at, left);
    }
    cut(at, left, right, deliver);
    return true;
  }

  void mark_oldest_lost();
  // Does nothing if it already is lost.
  void mark_first_lost();
  void unmark_lost();
  void clear();

 private:
  using Tree = std::map<wire::Seq, Record, std::less<>, NodeAllocator<Entry, Entry>>;

  // Removes [left, right) from the records, starting at `at`, none of which may reach past it on both sides.
  template <typename Visitor>
  void cut(Tree::iterator at, wire::Seq left, wire::Seq right, Visitor visit) {
    while (at != by_end_.end() && at->second.start < right) {
      Transmission part = at->second;
      part.start = std::max(part.start, left);
      part.end = std::min(part.end, right);
      at = remove(at, part);
      visit(part);
    }
  }

  [[nodiscard]] std::size_t size() const { return by_end_.size() + queued_; }
  [[nodiscard]] NodeAllocator<Record, Entry> allocator() const { return by_end_.get_allocator(); }
  Transmission dequeue(wire::Seq limit);
  void index();
  void add_to_tree(Tree::iterator next, const Transmission& sent);
  Tree::iterator remove(Tree::iterator at, const Transmission& part);
  void split(Tree::iterator at, wire::Seq seq);
  void mark_lost(Record& record);
  void count(const Transmission& part);
  void discount(const Transmission& part);

  Records* records_;
  Tree by_end_;
  // Each record of the tree is in one of these, in the order sent.
  Sequence flying_;
  Sequence lost_once_;
  Sequence lost_again_;
  Sequence queue_;  // in flight, and after all of the tree both in number and in time
  std::uint32_t queued_ = 0;
  Bytes in_flight_;
  Bytes lost_;
  Bytes resent_;
  wire::Seq next_order_;
};

}  // namespace headway::tcp
