#include "engine/proxy/visit.hpp"

#include <chrono>
#include <utility>

#include "engine/cache/vary.hpp"

namespace headway::proxy {
namespace {

using cache::Forward;

// Where stale-if-error allows a stale response, an origin that is silent for so long counts as failing.
constexpr Duration patience_with_origin = std::chrono::seconds{1};
// After so many responses that could not be used or completed, the client's request goes as it is.
constexpr int max_setbacks = 2;

// RFC 9111 §5.2.1.1 and §5.2.1.4: a response that was asked for before this request came is not validated for it.
bool wants_own_fetch(const cache::RequestDirectives& directives) {
  return directives.no_cache || directives.max_age == cache::Seconds::zero();
}

// A timeout may be too, but those who shared it would have to wait all over again.
bool may_be_due_to_request(origin::Failure failure) {
  return failure == origin::Failure::cut || failure == origin::Failure::malformed;
}

Ours left_to_us(Errand::Kind kind) {
  if (kind == Errand::Kind::pass) return Ours::nothing;
  return kind == Errand::Kind::as_asked ? Ours::range : Ours::conditions_and_range;
}

}  // namespace

Visit::Visit(Context& context, Flights& flights, Downstream& downstream, std::shared_ptr<const Inquiry> inquiry)
    : Task(context.agenda),
      context_(context),
      flights_(flights),
      downstream_(downstream),
      inquiry_(std::move(inquiry)) {
  ++context_.visits;
  start();
}

void Visit::on_progress() {
  if (leads_ && cursor_.fetch() != nullptr) cursor_.fetch()->offer_content();
  wake();
}

void Visit::advance() {
  if (!feed_ && cursor_.fetch() != nullptr) await(*cursor_.fetch());
  if (!feed_) return;
  const Feed::State state = feed_->advance();
  if (state == Feed::State::over) finish();
  if (state == Feed::State::futile) start_over(cursor_.fetch());
}

void Visit::start() {
  const Request& request = inquiry_->request;
  if (request.terms.purpose == Purpose::refresh) return refresh();
  if (request.terms.purpose == Purpose::resume) {
    context_.counters.add(ProxyEvent::resumes);
    feed_.emplace(recipient(), context_.shelf.response_in(*request.terms.object), std::nullopt,
                  ByteRange{request.terms.first, request.terms.end});
    return wake();
  }

  context_.counters.add(ProxyEvent::requests);
  if (origin::has_looped(inquiry_->fields(), context_.edge)) return answer_locally(508, "loop");
  if (origin::is_last_hop(request.method, inquiry_->fields())) {
    return answer_locally(request.method == "OPTIONS" ? 200 : 405, "max-forwards");
  }
  if (inquiry_->has_key()) return decide();
  pass(inquiry_->is_get() || inquiry_->is_head() ? Forward::bypass : Forward::method);
}

// RFC 5861 §3. The worker's claim to order this lasts until the fetch ends, if there is one.
void Visit::refresh() {
  found_ = context_.shelf.look_up(*inquiry_, context_.now);
  const bool still_stale = found_.stored && !found_.stored->freshness.fresh(context_.now);
  if (!still_stale || !validate_in_background()) inquiry_->request.terms.object->confirm(context_.now);
}

void Visit::decide() {
  found_ = context_.shelf.look_up(*inquiry_, context_.now);
  forward_ = cache::is_hit(found_.verdict) ? Forward::partial : cache::forward_for(found_.verdict);
  if (found_.stored && !found_.stored->stored_whole() && !found_.stored->range_validator()) {
    context_.shelf.erase(*inquiry_, *found_.stored);  // it has lost a chunk for good
    found_.stored = nullptr;
  }
  if (setbacks_ >= max_setbacks) found_.stored = nullptr;

  const cache::RequestDirectives& directives = inquiry_->directives;
  if (found_.stored && cache::is_hit(found_.verdict)) return answer_from_store();
  if (directives.no_store || directives.origin_condition || directives.only_if_cached) return pass(forward_);
  ask_origin();
}

void Visit::answer_from_store() {
  if (found_.verdict == cache::Verdict::stale_hit) validate_in_background();
  const Response& stored = *found_.stored;
  const ByteRange wanted = head_for(inquiry_->request, stored, {}, context_.date).body;
  if (wanted.size() > 0 && context_.shelf.first_gap(stored, wanted)) {
    cache::CacheStatus status = forwarded();
    status.stored = !inquiry_->directives.no_store;
    return deliver_shared(found_.stored, status);
  }
  context_.counters.add(ProxyEvent::late_hits);
  deliver_shared(found_.stored, {});
}

void Visit::ask_origin() {
  const bool unshareable = context_.unshareable.has(inquiry_->url, context_.now);
  const bool alone = unshareable || company_ == Company::none || setbacks_ >= max_setbacks;
  if (may_stand_in() && context_.hanging.has(inquiry_->url, context_.now)) {
    validate_in_background();
    return stand_in({.detail = "origin-timeout"});
  }
  if (Fetch* fetch = alone || wants_own_fetch(inquiry_->directives) ? nullptr : flights_.to_follow(*inquiry_)) {
    cursor_.join(*fetch);
    return wake();
  }
  const bool as_asked = setbacks_ >= max_setbacks || (unshareable && !found_.stored);
  lead({.kind = as_asked ? Errand::Kind::as_asked : Errand::Kind::fill,
        .inquiry = inquiry_,
        .stored = found_.stored,
        .leads = !as_asked && !unshareable && inquiry_->is_get(),
        .vary = vary_.empty() ? found_.vary : vary_});
}

// False if that is being done already, or would be of no use.
bool Visit::validate_in_background() {
  if (inquiry_->directives.no_store || flights_.validates(*inquiry_, *found_.stored)) return false;
  context_.counters.add(ProxyEvent::refreshes);
  flights_.start({.kind = Errand::Kind::fill,
                  .inquiry = inquiry_,
                  .stored = found_.stored,
                  .leads = inquiry_->is_get(),
                  .vary = found_.vary});
  return true;
}

// RFC 9111 §5.2.1.7 does not hold back an unsafe request, which a cache must write through (§4).
void Visit::pass(Forward why) {
  if (inquiry_->directives.only_if_cached && cache::is_safe(inquiry_->request.method)) {
    return answer_locally(504, "only-if-cached");
  }
  context_.counters.add(ProxyEvent::passed);
  forward_ = why;
  lead({.kind = Errand::Kind::pass, .inquiry = inquiry_});
}

void Visit::lead(Errand errand) {
  leads_ = true;
  cursor_.join(flights_.start(std::move(errand)), &downstream_);
  wake();
}

void Visit::await(const Fetch& fetch) {
  if (!fetch.reply() && !fetch.failure()) return await_head(fetch);
  if (!fetch.reply()) {
    const bool worth_own_try = !leads_ && may_be_due_to_request(*fetch.failure()) && !may_stand_in();
    return worth_own_try ? go_separately(fetch) : fail(*fetch.failure());
  }
  const Reply& reply = *fetch.reply();
  cache::CacheStatus status = forwarded();
  status.forward_status = reply.status;
  if (cache::is_origin_error(reply.status) && may_stand_in()) {
    status.detail = "stale-if-error";
    return stand_in(status);
  }
  if (reply.kind == Reply::Kind::useless) return start_over(nullptr);
  if (!leads_ && !may_follow(fetch)) return go_separately(fetch);

  status.stored = fetch.stores();
  if (!leads_) {
    context_.counters.add(ProxyEvent::collapsed);
    status.collapsed = true;
    return deliver_shared(reply.response, status);
  }
  if (status.stored) status.ttl = reply.response->freshness.ttl(context_.now);
  if (forward_ != Forward::method) status.detail = cache::name_of(reply.refusal);
  deliver(reply.response, {.status = status, .ours = left_to_us(fetch.errand().kind)});
}

void Visit::await_head(const Fetch& fetch) {
  if (!may_stand_in()) return;
  const Instant limit = fetch.requested() + patience_with_origin;
  if (context_.now < limit) return wake_at(limit);
  cache::CacheStatus status = forwarded();
  status.detail = "origin-slow";
  stand_in(status);
}

// RFC 9111 §4.
bool Visit::may_follow(const Fetch& fetch) const {
  const Reply& reply = *fetch.reply();
  return fetch.shares() && cache::same_variant(reply.vary, fetch.errand().inquiry->fields(), inquiry_->fields()) &&
         cache::is_hit(cache::judge(reply.response->freshness, inquiry_->directives, fetch.requested()));
}

// Those that only wanted another variant now know whom to wait with.
void Visit::go_separately(const Fetch& fetch) {
  const bool other_variant = fetch.shares() && !fetch.reply()->vary.empty();
  company_ = other_variant && company_ == Company::any ? Company::same_variant : Company::none;
  if (other_variant) vary_ = fetch.reply()->vary;
  finish();
  decide();
}

// What caused a setback has been erased, or its URL noted as unshareable, so one more try in the usual way is worth it.
void Visit::start_over(const Fetch* failed) {
  if (failed != nullptr && failed->failure()) return fail(*failed->failure());
  const bool origin_erred = failed != nullptr && failed->reply() && failed->reply()->status >= 500;
  setbacks_ = origin_erred ? max_setbacks : setbacks_ + 1;
  finish();
  decide();
}

bool Visit::may_stand_in() const {
  return found_.stored && found_.stored->stored_whole() &&
         cache::may_stand_in(found_.stored->freshness, inquiry_->directives, context_.now);
}

void Visit::stand_in(const cache::CacheStatus& status) {
  context_.counters.add(ProxyEvent::stale_served);
  cursor_.leave();
  deliver_shared(found_.stored, status);
}

void Visit::fail(origin::Failure failure) {
  cache::CacheStatus status = forwarded();
  status.detail = detail_of(failure);
  if (may_stand_in()) return stand_in(status);
  send_page(downstream_, origin::status_for(failure), cache::to_string(status), context_.date);
  finish();
}

void Visit::deliver(std::shared_ptr<const Response> response, const Presentation& presentation) {
  Head head = head_for(inquiry_->request, *response, presentation, context_.date);
  const ByteRange body = head.body;
  feed_.emplace(recipient(), std::move(response), std::move(head), body);
  found_ = {};
  wake();
}

void Visit::deliver_shared(std::shared_ptr<const Response> response, cache::CacheStatus status) {
  status.ttl = response->freshness.ttl(context_.now);
  const cache::Seconds age = response->freshness.whole_age(context_.now);
  deliver(std::move(response), {.status = status, .age = age});
}

// It is neither a hit nor forwarded.
void Visit::answer_locally(std::uint16_t status, std::string_view detail) {
  send_page(downstream_, status, std::string{"headway; detail="}.append(detail), context_.date);
  finish();
}

cache::CacheStatus Visit::forwarded() const {
  return {.forward = forward_, .collapsed = company_ != Company::any ? std::optional{false} : std::nullopt};
}

void Visit::finish() {
  feed_.reset();
  cursor_.leave();
  cursor_.move_to(0);
  found_ = {};
  leads_ = false;
}

}  // namespace headway::proxy
