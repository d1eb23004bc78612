// Converts an old article so that a current server takes it, for --repair. It keeps no state, so
// any thread may call it.
//
// The body is never changed, nor is a header that innd has no quarrel with. A header that is
// replaced stays in its place, with X-Original- before its name, and the new ones come last. The
// result depends on nothing but the article, so it is the same on every run.
//
// Where the message-id must be made:
//
//   Article-I.D.: eagle.642   gives <642@eagle.UUCP>, as B News itself converted it (RFC 850), so
//                             that the References of later articles lead to it
//   an id of invalid syntax   gives a hash of that id, in the domain ringfeed.invalid
//   <id>#2/3                  likewise. It is a later part of an article that an archive has cut up
//   none at all               gives a hash of the body and the main headers. Path is left out, so
//                             that copies from two servers get one id
#pragma once

#include "common/bytes.h"
#include "feeder/import/article/a_news.h"
#include "feeder/import/article/flaws.h"

namespace ringfeed::importer {

// Returns the article in the format of early B News, in wire form. repair() does the rest.
SharedBytes add_headers(const ANewsArticle& article);

// Returns the article in wire form, with as many of its `flaws` mended as can be.
SharedBytes repair(const Headers& headers, Flaws flaws);

}  // namespace ringfeed::importer
