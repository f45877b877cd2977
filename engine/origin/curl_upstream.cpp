#include <algorithm>
#include <map>
#include <utility>
#include <vector>

#include "engine/origin/trip.hpp"
#include "engine/origin/upstream.hpp"

namespace headway::origin {
namespace {

// So that a burst of new connections, each with its handshake, does not hold up those that are under way.
constexpr std::size_t trips_per_step = 128;

// The trip outlives it until a later step, which is what lets a listener destroy its own transfer.
class CurlTransfer final : public Transfer {
 public:
  explicit CurlTransfer(std::shared_ptr<Trip> trip) : trip_(std::move(trip)) { trip_->ask_for_attention(); }
  CurlTransfer(const CurlTransfer&) = delete;
  CurlTransfer& operator=(const CurlTransfer&) = delete;
  ~CurlTransfer() override { trip_->abandon(); }

  void pause() override { trip_->pause(); }
  void resume() override { trip_->resume(); }
  void offer_content() override { trip_->offer_content(); }

 private:
  std::shared_ptr<Trip> trip_;
};

class CurlUpstream final : public Upstream {
 public:
  CurlUpstream() : timetable_{.ledger = ledger()} {}

  OriginsId add_origins(const UpstreamSettings& settings) override {
    const OriginsId id{lists_added_++};
    lists_.emplace(id, std::make_shared<OriginList>(settings));
    return id;
  }

  void remove_origins(OriginsId origins) override { removed_.push_back(origins); }

  std::unique_ptr<Transfer> start(OriginsId origins, const OriginRequest& request,
                                  TransferListener& listener) override {
    return std::make_unique<CurlTransfer>(std::make_shared<Trip>(timetable_, lists_.at(origins), request, listener));
  }

  bool step(Instant now) override {
    timetable_.loop.set_time(now);
    if (!removed_.empty()) drop_unused_lists();
    while (next_alarm() <= now) timetable_.alarms.begin()->second->on_alarm();
    const std::size_t count = std::min(timetable_.due.size(), trips_per_step);
    for (std::size_t i = 0; i < count; ++i) {
      timetable_.due.front()->attend();
      timetable_.due.pop_front();
    }
    return timetable_.loop.run() || count > 0;
  }

  void wait(Duration longest) override {
    if (timetable_.due.empty()) timetable_.loop.wait(std::min(timetable_.loop.now() + longest, next_alarm()));
  }

 private:
  [[nodiscard]] Instant next_alarm() const {
    return timetable_.alarms.empty() ? never : timetable_.alarms.begin()->first;
  }

  void drop_unused_lists() {
    const std::size_t before = lists_.size();
    std::erase_if(removed_, [&](OriginsId id) { return lists_.at(id).use_count() == 1 && lists_.erase(id) == 1; });
    if (lists_.size() == before) return;
    std::vector<const UpstreamSettings*> left;
    left.reserve(lists_.size());
    for (const auto& [id, list] : lists_) left.push_back(&list->settings());
    timetable_.loop.keep_multis_for(left);
  }

  std::map<OriginsId, std::shared_ptr<OriginList>> lists_;  // each is shared with its trips
  std::uint32_t lists_added_ = 0;
  std::vector<OriginsId> removed_;  // and still in lists_
  Timetable timetable_;
};

}  // namespace

std::unique_ptr<Upstream> make_curl_upstream() {
  return std::make_unique<CurlUpstream>();
}

}  // namespace headway::origin
