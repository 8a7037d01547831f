//! One partition from many listeners.

use crate::common;
use crate::support::run;
use std::collections::BTreeMap;
use std::fs;
use timbrel::similarity::{ConsensusMethod, ConsensusOptions, Sortings, consensus};

fn entropy<T: Ord>(values: impl Iterator<Item = T>) -> f64 {
    let mut counts = BTreeMap::new();
    values.for_each(|value| *counts.entry(value).or_insert(0.0) += 1.0);
    let total: f64 = counts.values().sum();
    counts.values().map(|count| -count / total * (count / total).ln()).sum()
}

/// From the definition, for a table with no gaps.
fn mean_agreement(table: &str, clusters: &[usize]) -> f64 {
    let rows = Vec::from_iter(table.lines().skip(1).map(|row| Vec::from_iter(row.split(','))));
    let agreement = |listener: usize| {
        let groups = || rows.iter().map(move |row| row[listener]);
        let (theirs, ours) = (entropy(groups()), entropy(clusters.iter()));
        (theirs + ours - entropy(groups().zip(clusters))) / (theirs * ours).sqrt()
    };
    (1..rows[0].len()).map(agreement).sum::<f64>() / (rows[0].len() - 1) as f64
}

#[test]
fn it_agrees_with_the_published_listeners() {
    let Some(shared) = common::shared() else { return };
    let path = shared.join("judgments/sol78.csv");
    let table = fs::read_to_string(&path).unwrap();
    let sortings = Sortings::read(&[path]).unwrap();
    for (method, least, sizes) in
        [(ConsensusMethod::Hypergraph, 0.647, 2..=7), (ConsensusMethod::Agreement, 0.715, 1..=78)]
    {
        let mut options = ConsensusOptions::default();
        options.method = method;
        let found = consensus(&sortings, &options).unwrap();
        assert!((found.agreement - mean_agreement(&table, &found.clusters)).abs() < 1e-9);
        assert!(found.agreement >= least, "{method}: {}", found.agreement);
        let size = |cluster| found.clusters.iter().filter(|&&it| it == cluster).count();
        assert!((0..19).all(|cluster| sizes.contains(&size(cluster))) && size(19) == 0);
    }
}

#[test]
fn the_majority_wins_unless_a_subgroup_is_asked_for() {
    let folder = tempfile::tempdir().unwrap();
    let table =
        "sound,p,q,r,odd,Notes\n=a,1,x,1,1,hm\nb,１,x,,2\nc,2,y,2,1\nd,2,y,2,2\nTotal,6,0,5,6\n";
    fs::write(folder.path().join("t.csv"), table).unwrap();
    let written = |arguments: &str| {
        let said =
            run(&folder, &format!("consensus t.csv -o out.csv {arguments}")).succeeds().stdout;
        (fs::read_to_string(folder.path().join("out.csv")).unwrap(), said)
    };
    for method in ConsensusMethod::ALL {
        let (table, said) = written(&format!("--method {method}"));
        assert_eq!(table, "sound,cluster\n'=a,1\nb,1\nc,2\nd,2\n");
        assert_eq!(said.matches("0.7500").count(), 2, "{said}");
    }
    assert_eq!(written("--listeners odd").0, "sound,cluster\n'=a,1\nb,2\nc,1\nd,2\n");
    assert_eq!(written("--clusters 4").0, "sound,cluster\n'=a,1\nb,2\nc,3\nd,4\n");
    run(&folder, "consensus t.csv -o out.csv --clusters 5").fails_with("4 sounds cannot make 5");
    run(&folder, "consensus t.csv -o out.csv --listeners p,z").fails_with("no listener \"z\"");
    run(&folder, "consensus t.csv -o t.csv").fails_with("an input too");
}
