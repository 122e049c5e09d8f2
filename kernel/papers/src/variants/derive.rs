//! Tables from tables (SAPPER §5.4, SASUM §4.3). An embedding of a variant embeds each part of it, so
//! the table of a part holds all that is needed.

use nearmatch_base::{Stopped, Ticker};

use super::exact::Table;
use super::variant::Variant;
use crate::candidates::Candidates;
use crate::mapping_rules::MappingRules;

/// The variant's table, from that of the variant that also lacks `added`.
pub fn having(variant: &Variant, table: &[u32], added: usize, ticker: &Ticker) -> Result<Vec<u32>, Stopped> {
    let query = variant.query;
    let (u, w) = (query.relationships[added].source, query.relationships[added].target);
    let bundle = variant.bundle(u, w).expect("each relationship is in a bundle");
    rows_where(variant, table, 8 * bundle.size, ticker, |row| {
        variant.holds(bundle, u, query.graph.between(row[u], row[w]))
    })
}

/// The rows of the variant's table that miss just what it lacks. A match is that in exactly one table.
pub fn lacking_just(variant: &Variant, table: &[u32], ticker: &Ticker) -> Result<Vec<u32>, Stopped> {
    let query = variant.query;
    let thinned: Vec<_> = query.bundles.iter().filter(|b| variant.kept(b).count() < b.size).collect();
    rows_where(variant, table, 8 * thinned.iter().map(|bundle| bundle.size).sum::<usize>(), ticker, |row| {
        thinned.iter().all(|b| variant.is_best(b, b.low, query.graph.between(row[b.low], row[b.high])))
    })
}

/// The variant's table, from that of the base graph without its `leaf`, which has one relationship.
pub fn extended(
    variant: &Variant,
    table: &[u32],
    (leaf, unfiltered): (usize, &Candidates),
    max_rows: usize,
    ticker: &Ticker,
) -> Result<Table, Stopped> {
    let (query, width, mut rows) = (variant.query, variant.around.len(), Vec::new());
    let (parent, rules) = (variant.around[leaf].first(), MappingRules::new(query));
    let bundle = variant.bundle(leaf, parent).expect("neighbours share a bundle");
    for row in table.chunks_exact(width) {
        ticker.tick(4 + query.graph.slots(row[parent]).len())?;
        for (v, slots) in query.graph.runs(row[parent]).filter(|&(v, _)| unfiltered.has(v)) {
            ticker.tick(if query.induced { 8 * width } else { width })?;
            if variant.holds(bundle, parent, slots) && rules.admits(row, leaf, v) {
                let at = rows.len() + leaf;
                rows.extend_from_slice(row);
                rows[at] = v;
            }
        }
        if rows.len() / width > max_rows {
            return Ok(None);
        }
    }
    Ok(Some(rows))
}

fn rows_where(
    variant: &Variant,
    table: &[u32],
    work: usize,
    ticker: &Ticker,
    test: impl Fn(&[u32]) -> bool,
) -> Result<Vec<u32>, Stopped> {
    let mut rows = Vec::new();
    for row in table.chunks_exact(variant.around.len()) {
        ticker.tick(work + row.len())?;
        if test(row) {
            rows.extend_from_slice(row);
        }
    }
    Ok(rows)
}
